"""What simtest changes in Numba's way of compiling and calling."""

from typing import NamedTuple

import numba
import numpy as np

from simtest.engine.arrays import read_only
from simtest.engine.compiler.argument_types import remember_types
from simtest.engine.kernel import helper, kernel
from simtest.engine.lanes import LaneArray


class Pair(NamedTuple):
    first: object
    second: object


@helper
def _line(x, slope=2.0, intercept=1):
    return slope * x + intercept


@kernel
def _lines(x):
    return _line(x), _line(3), _line(x, 5.0), _line(intercept=x, x=10.0)


def test_a_helper_takes_keywords_defaults_and_any_type_and_is_still_plain_python():
    assert _lines(0.25) == (1.5, 7.0, 2.25, 20.25)
    assert _line(np.arange(2)).tolist() == [1.0, 3.0]


def test_a_remembered_type_is_never_that_of_an_unlike_value():
    dispatcher, table = numba.njit(lambda value: value), np.zeros((2, 3))
    remember_types(dispatcher)
    arrays = [table, table.T, table[:, ::2], table[0], table.astype(int), read_only(table)]
    others = [1, 1.0, True, None, np.float32(1), np.int64(1), LaneArray(2), LaneArray(2, 2)]
    values = [make((LaneArray(1), v)) for v in arrays + others for make in (tuple, Pair._make)]
    for value in values + values:
        assert dispatcher.typeof_pyval(value) == numba.typeof(value)
