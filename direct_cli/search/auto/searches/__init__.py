"""The searches that take turns in `auto`."""
