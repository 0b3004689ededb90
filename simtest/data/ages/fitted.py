"""One fit of a model of numbers at age, as plain arrays: what a truth is made from."""

from collections.abc import Mapping
from typing import NamedTuple

from simtest.engine.arrays import Floats


class FittedFleet(NamedTuple):
    """F at age is `fishing` times `selectivity`."""

    fishing: Floats  # [year]
    selectivity: Floats  # [year, age]


class FittedIndex(NamedTuple):
    """The index is `catchability` times what it selects."""

    catchability: float
    selectivity: Floats  # [year, age]


class FittedAges(NamedTuple):
    """What the fit settles. Weights and maturity are those that it assumed."""

    numbers: Floats  # [year, age], at the start of the year
    mortality: Floats  # [year, age]
    fleets: Mapping[str, FittedFleet]
    indices: Mapping[str, FittedIndex]
    unfished_recruits: float  # R0, or the median recruitment if there is no curve
    unfished_spawners: float
    steepness: float | None  # None with no curve
    lag: int  # years from spawning to recruitment
