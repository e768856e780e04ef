"""Grown trees: their arrays, their leaves' curves, and walks down them."""
