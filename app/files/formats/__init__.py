"""Files of typed cells."""
