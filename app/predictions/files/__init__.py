"""Predictions as CSV, for an uploaded file or for the training rows."""
