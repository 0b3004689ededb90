"""`simtest survey`, and simulated surveys."""
