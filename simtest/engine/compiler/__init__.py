"""Where simtest reaches into Numba, for `engine/kernel.py`."""
