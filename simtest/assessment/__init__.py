"""What surrounds a fit, for any estimator: the bootstrap and the diagnostics."""
