"""Intervals around predictions, from refits on halves of the training rows."""
