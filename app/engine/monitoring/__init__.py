"""Whether new rows are distributed as the training rows were."""
