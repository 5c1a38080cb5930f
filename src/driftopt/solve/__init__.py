"""Minimisers of a cost with known parameters: Newton's method, constraints and paths."""
