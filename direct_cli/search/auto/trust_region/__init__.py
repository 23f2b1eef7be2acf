"""The local search of `auto`: a trust region on regression models of every output."""
