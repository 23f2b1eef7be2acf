"""The sections of a problem file, and the Problem that they describe."""
