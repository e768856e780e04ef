"""Reading a table's outcome: its times, events and weights."""
