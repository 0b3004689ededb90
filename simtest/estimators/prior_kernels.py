"""The priors' part in a compiled objective and its derivatives, over lanes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simtest.data.data_sets import DataSets
from simtest.engine.arrays import Floats, Ints, kernel_floats, kernel_ints
from simtest.engine.banded import System, slot
from simtest.engine.kernel import inlined
from simtest.engine.lanes import LaneArray, Lanes, spread
from simtest.estimators.priors import PriorTerm


class PriorArrays(NamedTuple):
    """Each prior's unknown is in the border of the system."""

    unknown: Ints
    over: Ints  # an earlier unknown that is subtracted from it, or -1
    precision: Floats
    log_medians: Floats  # [prior, data set]
    loaded: LaneArray  # the log medians of the data sets in the lanes


def prior_arrays(terms: Sequence[PriorTerm], data: DataSets) -> PriorArrays:
    """Arrange priors for the kernels."""
    log_medians = [term.log_median(data) for term in terms]
    return PriorArrays(
        unknown=kernel_ints([term.parameter for term in terms]),
        over=kernel_ints([-1 if term.over is None else term.over for term in terms]),
        precision=np.array([term.prior.sigma**-2 for term in terms], dtype=np.float64),
        log_medians=kernel_floats(np.reshape(log_medians, (len(terms), len(data)))),
        loaded=LaneArray(len(terms) + 1),
    )


@inlined
def load_priors(priors: PriorArrays, lane: int, row: int) -> None:
    """Put a data set's medians into a lane."""
    for at in range(len(priors.unknown)):
        priors.loaded[at, lane] = priors.log_medians[at, row]


@inlined
def _shortfall(priors: PriorArrays, point: LaneArray, at: int) -> Lanes:
    shortfall = priors.loaded[at] - point[priors.unknown[at]]
    return shortfall + point[priors.over[at]] if priors.over[at] >= 0 else shortfall


@inlined
def prior_squares(priors: PriorArrays, point: LaneArray) -> Lanes:
    """Twice the priors' part of the objective."""
    squares = spread(0.0)
    for at in range(len(priors.unknown)):
        shortfall = _shortfall(priors, point, at)
        squares += priors.precision[at] * shortfall * shortfall
    return squares


@inlined
def add_priors(priors: PriorArrays, point: LaneArray, system: System) -> None:
    """Add their part of the Hessian, and of minus the gradient."""
    for at in range(len(priors.unknown)):
        unknown, over, precision = priors.unknown[at], priors.over[at], priors.precision[at]
        push = precision * _shortfall(priors, point, at)
        system.matrix[unknown, 0] += precision
        system.vector[unknown] += push
        if over >= 0:
            system.matrix[over, 0] += precision
            system.matrix[over, slot(system, unknown, over)] -= precision
            system.vector[over] -= push
