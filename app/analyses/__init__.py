"""Long work on a trained model."""
