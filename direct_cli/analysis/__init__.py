"""What the evaluations of a run say about its best point. It evaluates nothing, and knows nothing of the method."""
