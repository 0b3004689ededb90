"""From finished batches to tables."""
