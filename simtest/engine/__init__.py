"""Compiled kernels, random streams and batches. Nothing here knows of fish."""
