"""The yearly catch of a table: which columns or rows hold it, and what it comes to."""
