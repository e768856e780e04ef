"""Redraws the paper's figures, and shows its theorems at work. See docs/methods/paper.md."""
