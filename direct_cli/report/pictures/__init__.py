"""Pictures of runs and suites. Only these modules import matplotlib."""
