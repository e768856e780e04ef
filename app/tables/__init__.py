"""Tables of text, and the numbers, dates and missing values in them."""
