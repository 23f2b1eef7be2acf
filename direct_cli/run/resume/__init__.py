"""Going on from a stored run: reading it for today's problem, and bringing its method back."""
