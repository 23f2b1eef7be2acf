"""The language of formulas and constraints."""
