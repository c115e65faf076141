"""`fit` and `run`, which bring the rest together."""
