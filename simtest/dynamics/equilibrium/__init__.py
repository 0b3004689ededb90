"""Where a stock settles under a constant F, and the reference points that follow."""
