"""Training, versions, and the storage and cache of forests."""
