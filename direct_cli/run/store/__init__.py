"""A run on disk: STEM.history.csv, the only state, and STEM.run.json, which says what it belongs to."""
