"""Scripts that build the manual."""
