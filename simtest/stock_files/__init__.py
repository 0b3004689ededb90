"""A stock file and its tables, read into a `Stock`."""
