"""Choosing among searches from several starts, and saying why a fit failed."""

from collections.abc import Callable

import numpy as np

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.estimates import CONVERGED, Estimates, Series
from simtest.engine.arrays import Floats, Ints
from simtest.engine.newton import FINISHED, Minima
from simtest.estimators.interface import Hold

# In the order of the minimiser's outcomes, and then of the codes below.
REASONS = (
    CONVERGED,
    "no starting values could support the catches",
    "the search stalled at the edge of what the model allows",
    "the search did not settle",
    "the data do not fix the scale of the biomass",
    "too few observations",
    "the data do not fix every year's recruitment",
    "the data do not determine the curve",
)
NO_SCALE, NO_DATA, NO_RECRUITMENT, NO_CURVE = 4, 5, 6, 7
UNBOUNDED = "The larger the stock, the better the fit: the catches leave no mark on the indices."
# Optima closer than this are one and the same, and the earlier start keeps it.
_SAME_OBJECTIVE = 1e-6


def search_again(
    best: Minima,
    rows: Ints,
    starts: Floats,
    minimise: Callable[[Ints, Floats], Minima],
) -> None:
    """Search from `starts` [start, row, parameter], and keep in `best` whatever improves on it."""
    found = minimise(np.tile(rows, len(starts)), starts.reshape(-1, starts.shape[2]))
    keep_better(best, rows, found)


def keep_better(best: Minima, rows: Ints, found: Minima) -> None:
    """Keep in `best` whatever improves on it in `found`, which has one or more runs of `rows`."""
    for first in range(0, len(found.outcome), len(rows)):
        at = np.arange(first, first + len(rows))
        finished, had_finished = found.outcome[at] == FINISHED, best.outcome[rows] == FINISHED
        lower = found.objective[at] < best.objective[rows] - _SAME_OBJECTIVE
        better = np.where(finished == had_finished, lower, finished)
        for kept, new in zip(best, found, strict=True):
            kept[rows[better]] = new[at[better]]


def held(starts: Floats, hold: Hold | None, rows: Ints | slice = slice(None)) -> Floats:
    """`starts` [..., row, parameter], with the held parameter at its value."""
    if hold is not None:
        starts[..., hold.parameter] = hold.values[rows]
    return starts


def gather(
    status: Ints,
    quantities: dict[str, Series],
    objective: Floats,
    parameters: Floats,
    predicted: Floats,
) -> Estimates:
    """Estimates in which the rows of failed fits are blank."""
    failed = np.flatnonzero(status)
    objective[failed] = parameters[failed] = predicted[failed] = np.nan
    for series in quantities.values():
        series.estimate[failed] = series.se[failed] = np.nan
    return Estimates(status, REASONS, quantities, objective, parameters, predicted)


def spare_observations(assumptions: Assumptions, data: DataSets) -> int:
    """The observations that have a weight, less one for each catchability that only they tell."""
    names, counts = np.unique(data.design.index, return_counts=True)
    specs = [assumptions.indices[name] for name in names]
    return sum(
        int(count) - (spec.catchability is None)
        for spec, count in zip(specs, counts, strict=True)
        if spec.weight > 0
    )


def has_scale(assumptions: Assumptions, data: DataSets) -> bool:
    """Whether an index in the data has a known catchability."""
    return any(assumptions.indices[name].fixes_scale for name in np.unique(data.design.index))


def without_data(
    shape: tuple[int, int], quantities: tuple[str, ...], parameters: int, observations: int
) -> Estimates:
    """The failed fits of data sets that are too short. `shape` is [data set, year]."""
    count = shape[0]
    blank = {name: Series(np.empty(shape), np.empty(shape)) for name in quantities}
    status = np.full(count, NO_DATA)
    return gather(
        status,
        blank,
        np.empty(count),
        np.empty((count, parameters)),
        np.empty((count, observations)),
    )


def typical_log_biomass(assumptions: Assumptions, data: DataSets) -> Floats:
    """A first guess for each data set: from the absolute indices, or else from the catches."""
    total, count = np.zeros(len(data)), 0
    for name, spec in sorted(assumptions.indices.items()):
        if spec.stated_catchability is not None and spec.weight > 0:
            # Column by column, so that the order of the sum never depends on the batch's size.
            for column in np.flatnonzero(data.design.index == name):
                total += data.log_values[:, column] - np.log(spec.stated_catchability)
                count += 1
    if count:
        return total / count
    largest = data.catch.max(axis=1)
    return total + np.log(np.where(largest > 0, 2 * largest, 1.0))
