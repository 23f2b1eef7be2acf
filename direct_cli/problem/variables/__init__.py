"""One variable, and the variables of a problem together."""
