"""One process: its settings, log, figures, cache and signals."""
