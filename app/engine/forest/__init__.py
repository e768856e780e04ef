"""A whole forest: its public face, its checks and its file."""
