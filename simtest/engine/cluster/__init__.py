"""Batches on a dask.distributed cluster: the side that sends them, and the side that runs them."""
