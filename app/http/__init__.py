"""What all routes share: parsing, limits, errors and idempotency."""
