"""Numbers at age, from a fitted assessment or from stated parameters."""
