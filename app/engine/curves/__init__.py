"""Survival curves, addressed by time, and conditioning on survival so far."""
