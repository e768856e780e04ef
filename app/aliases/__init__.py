"""Moving aliases, the gates that a move can be made to pass, and their history."""
