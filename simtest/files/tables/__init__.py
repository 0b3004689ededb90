"""Users' tables: from a file's bytes to columns of numbers."""
