"""The kinds of objective: a formula, a built-in, a Python function, a shared library or a program."""
