"""From a case to its finished batches."""
