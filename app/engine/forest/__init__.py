"""A grown forest: its arrays, its curves, predicting, and its file."""
