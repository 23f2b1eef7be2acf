"""The keys of a problem file that describe an external program."""
