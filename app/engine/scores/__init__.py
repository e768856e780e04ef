"""Judging predictions against outcomes."""
