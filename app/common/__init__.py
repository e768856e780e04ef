"""The errors and JSON shapes that every folder shares."""
