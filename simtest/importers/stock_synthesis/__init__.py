"""Stock Synthesis files."""
