"""Tables that have more than one row and one known time for each subject."""
