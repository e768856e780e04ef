"""Signs, in the training rows, that a forest or its scores will mislead."""
