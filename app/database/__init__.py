"""Connections, transactions, migrations and idempotency keys."""
