"""Names for the kinds of array that cross the package's interfaces."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[np.str_]


Element = TypeVar("Element", bound=np.generic)


def read_only(array: NDArray[Element]) -> NDArray[Element]:
    """A view of the array that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def kernel_floats(values: object) -> Floats:
    """A writable C-ordered array. Any other kind would make a kernel compile once more."""
    return np.require(np.asarray(values), np.float64, ["C", "W"])


def kernel_ints(values: object) -> Ints:
    """As `kernel_floats`, for whole numbers."""
    return np.require(np.asarray(values), np.int64, ["C", "W"])
