"""The model of the outputs around the best point, from which the answers are worked out."""
