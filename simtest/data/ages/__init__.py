"""What is given, and what is observed, by age."""
