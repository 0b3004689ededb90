"""`simtest markov`."""
