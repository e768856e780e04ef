"""The one reader behind uploads and prediction files."""
