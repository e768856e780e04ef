"""From a stored model back to the rows that it learnt from."""
