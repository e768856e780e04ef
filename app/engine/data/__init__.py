"""What callers give: features, rows with their outcomes, and parameters."""
