"""From a sample of rows to trees, one depth at a time."""
