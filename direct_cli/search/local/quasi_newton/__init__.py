"""DIRECT with one quasi-Newton step an iteration (Nelson and Papalambros 1998)."""
