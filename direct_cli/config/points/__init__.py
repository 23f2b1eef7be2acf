"""Points that come from outside a run: typed, told or known."""
