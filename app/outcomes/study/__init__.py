"""A whole data set's outcome, read by its roles and its layout."""
