"""Judging models on some rows: who is scored, from when, and how surely."""
