"""`simtest tune`."""
