"""The public functions, one for each command, and the objects that they return."""
