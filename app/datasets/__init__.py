"""Judging a table's columns, and keeping it."""
