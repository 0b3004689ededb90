"""A scenario's cases, the closed loop, stored results, summaries and baselines."""
