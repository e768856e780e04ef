"""Whole fits, which put the other stages together."""
