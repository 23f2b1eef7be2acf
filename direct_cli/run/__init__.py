"""A run: the loop and its session, the executors that evaluate, and the files that store it."""
