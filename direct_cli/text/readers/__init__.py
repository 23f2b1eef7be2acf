"""Finding numbers in what a program wrote, or in a sheet of data."""
