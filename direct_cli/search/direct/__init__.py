"""DIRECT itself: its partition, its queues of boxes, and how it ranks failed and infeasible ones."""
