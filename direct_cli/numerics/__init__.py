"""Regression, small subproblems and finite differences, on plain arrays."""
