"""Routes for probes and for Prometheus."""
