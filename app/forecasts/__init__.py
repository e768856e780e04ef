"""A data set as the population of a forecast."""
