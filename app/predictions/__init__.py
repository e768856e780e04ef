"""Rows in, curves out."""
