"""What all routes share: keys, parsing, limits and errors."""
