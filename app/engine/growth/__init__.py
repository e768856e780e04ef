"""From a sample of rows to trees, many nodes at a time."""
