"""Grown trees: their arrays, their leaves' curves, their samples, and walks down them."""
