"""Batches, results and their folder on disk."""
