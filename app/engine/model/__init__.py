"""What every model offers, and the models that are made of other models."""
