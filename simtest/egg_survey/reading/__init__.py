"""A survey file and its tables."""
