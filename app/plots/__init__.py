"""Pictures of predictions and analyses."""
