"""Numba takes a millisecond to find the type of a record that holds lanes, at every call."""

from typing import Any

import numpy as np
from numba.core.typing.typeof import typeof

_SCALARS = frozenset({bool, int, float, np.bool_, np.int64, np.float64, type(None)})


def remember_types(dispatcher: Any) -> None:
    """Have a kernel look up the types of arguments like those that it has had before."""
    find, known = dispatcher.typeof_pyval, {}

    def remembered(value: object) -> Any:
        outline = _outline(value)
        if outline not in known:
            known[outline] = find(value)
        return known[outline]

    dispatcher.typeof_pyval = remembered


def _outline(value: object) -> object:
    """All that Numba's type of a value depends on."""
    kind = type(value)
    if kind in _SCALARS:
        return kind
    if (own := getattr(value, "numba_type", None)) is not None:
        return own.name
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    if isinstance(value, tuple):
        return kind, *map(_outline, value)
    return typeof(value)
