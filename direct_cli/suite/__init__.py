"""A suite runs several methods on several problems. This package plans the runs, makes them and scores them."""
