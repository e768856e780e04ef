"""What outcomes say without a model: their curves, with limits, and tests between labels."""
