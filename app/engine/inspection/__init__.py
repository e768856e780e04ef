"""Inspecting a model: importance, partial dependence and explanations."""
