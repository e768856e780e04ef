"""The trees as a model: their averaged curves, and their fast paths for inspection."""
