"""Turning a table between the order of a batch's file and the order of a Parquet file."""

import numpy as np

from simtest.engine.arrays import Floats, kernel_floats
from simtest.engine.kernel import kernel

_FITS_CACHE = 2**16  # values; NumPy's copy of a larger table misses the cache at every step
_CACHE_LINE = 8  # values


def c_ordered(table: Floats) -> Floats:
    """As `np.ascontiguousarray`, but quicker for the transpose of a large C-ordered table."""
    if table.size < _FITS_CACHE or table.flags.c_contiguous or not table.flags.f_contiguous:
        return np.ascontiguousarray(table)
    turned = np.empty(table.shape)
    _transpose(kernel_floats(table.T), turned)
    return turned


@kernel
def _transpose(table: Floats, turned: Floats) -> None:
    rows, columns = table.shape
    for first in range(0, columns, _CACHE_LINE):
        for row in range(rows):
            for column in range(first, min(first + _CACHE_LINE, columns)):
                at = np.uint64(column)  # which spares the test for a negative index
                turned[at, row] = table[row, at]
