"""Why a production model's fit failed, and what in its own assumptions may cure that."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.priors import Depletion
from simtest.engine.arrays import Floats
from simtest.estimators.interface import ParametricEstimator, Remedy
from simtest.estimators.limits import MAX_RATE
from simtest.estimators.search import UNBOUNDED

_FISHED_OUT, _UNTOUCHED = 0.8, 1e-3  # the catch over the biomass
_ABOVE_CAPACITY = 1.5


def cause_at(data: DataSets, biomass: Floats, rate: float, capacity: float) -> str:
    """What was wrong where the search of a single data set ended."""
    with np.errstate(all="ignore"):  # a search may have stopped at no biomass at all
        harvest, start = data.catch[0] / biomass, biomass[0] / capacity
    if not data.catch.any():
        return "There are no catches."
    if harvest.max() < _UNTOUCHED:
        return UNBOUNDED
    causes = []
    if rate > 0.999 * MAX_RATE:
        causes.append(f"needs r above {MAX_RATE:g}, where the model swings about by itself")
    if harvest.max() > _FISHED_OUT:
        causes.append(
            f"shrinks the stock until the catch of {data.years[harvest.argmax()]} is "
            f"{harvest.max():.0%} of it"
        )
    if start > _ABOVE_CAPACITY:
        causes.append(f"starts at {start:,.1f} times K")
    return f"The fit {', and '.join(causes)}." if causes else ""


def remedies(assumptions: Assumptions, shape: float | None, data: DataSets) -> Iterator[Remedy]:
    """Another initial depletion, and a fixed shape."""
    if assumptions.initial_depletion is None:
        advice = (
            f"`initial_depletion = 1` under [production] (if it was unfished in {data.years[0]})"
        )
        yield Remedy(advice, lambda it: _starting_at(it, 1.0), needs_whole_history=True)
    else:
        advice = '`initial_depletion = "free"` under [production]'
        yield Remedy(advice, lambda it: _starting_at(it, "free"))
    for key in ("r", "K"):
        if isinstance(getattr(assumptions.production, key, None), float):
            yield Remedy(f'`{key} = "free"` under [production]', partial(_freeing, key))
    if shape is None:
        yield Remedy("`schaefer`, which fixes the shape", lambda it: replace(it, shape=1.0))


def _starting_at(estimator: ParametricEstimator, depletion: Depletion) -> ParametricEstimator:
    return replace(estimator, assumptions=estimator.assumptions.with_initial_depletion(depletion))


def _freeing(key: str, estimator: ParametricEstimator) -> ParametricEstimator:
    return replace(estimator, assumptions=estimator.assumptions.with_production(**{key: "free"}))
