"""Running users' code in other processes."""
