"""What is optimised: variables, constraints and the kinds of objective."""
