"""Models of an objective, fitted to evaluated points. `auto` steers by them, and reports draw on them."""
