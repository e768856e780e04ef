"""What a forest makes of its features."""
