"""How many events a population will have."""
