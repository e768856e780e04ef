"""Connections, transactions, migrations, projects, keys and the audit log."""
