"""What a model says of itself to its callers, and what people say of it."""
