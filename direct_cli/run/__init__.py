"""The loop, the evaluation gate, the stored run and the executors."""
