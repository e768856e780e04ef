"""What became of the rows: their events, causes, entry times and life table."""
