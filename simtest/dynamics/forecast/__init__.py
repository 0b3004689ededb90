"""Short forecasts for harvest rules: a batch of stocks, carried on a year at a time."""
