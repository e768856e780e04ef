"""Nodes, the rules that score their splits, and the exact search."""
