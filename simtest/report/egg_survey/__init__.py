"""The report of an egg production survey."""
