"""The REST routes of the Open Inference Protocol."""
