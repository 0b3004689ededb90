"""Models that are fitted to a batch of data sets."""
