"""The reader of all formats."""
