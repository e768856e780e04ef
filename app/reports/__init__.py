"""An evaluation as one HTML file, for a paper or a review."""
