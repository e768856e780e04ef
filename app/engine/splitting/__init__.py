"""Finding the best split of many nodes at once."""
