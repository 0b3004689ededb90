"""Searching for the optimum of each data set, and evaluating the model there."""

from collections.abc import Container
from functools import partial

import numpy as np

from simtest.dynamics.states import COLLAPSED_SIGMA
from simtest.engine.arrays import Bools, Floats, Ints, kernel_floats, kernel_ints
from simtest.engine.lanes import LaneArray
from simtest.engine.newton import FINISHED, STALLED, Minima, minimiser
from simtest.estimators.search import keep_better, search_again
from simtest.estimators.state_space import kernels
from simtest.estimators.state_space.arrays import PROCESS, StateSpaceArrays
from simtest.estimators.state_space.kernels import StateSpaceOutput

_minimise = minimiser(kernels.load, kernels.evaluate, kernels.newton_step, damped=True)
_MAX_PASSES = 200
# Of the starts. The others are tried where these disagree, fail, or hardly fix the scale.
_ALWAYS_TRIED = 2
_LOOSE_SCALE = 0.5  # the standard error of the last log biomass
_SAME_OBJECTIVE = 1e-4
_HANDICAP = 1e4


def minimise(model: StateSpaceArrays, rows: Ints, starts: Floats) -> Minima:
    """Search on the data set of each of `rows`, from its row of `starts`."""
    return _minimise(model, rows, starts, _MAX_PASSES)


def has_collapsed(estimated: Container[int], points: Floats) -> Bools:
    """For each point, whether its process sigma is estimated and has collapsed."""
    return np.asarray((points[:, PROCESS] < np.log(COLLAPSED_SIGMA)) & (PROCESS in estimated))


def _ranked(model: StateSpaceArrays, rows: Ints, starts: Floats) -> Minima:
    """With a handicap on a collapse, which lies on the model's edge: any other optimum wins."""
    found = minimise(model, rows, starts)
    found.objective[has_collapsed(model.free, found.points)] += _HANDICAP
    return found


def search(model: StateSpaceArrays, starts: Floats) -> tuple[Minima, StateSpaceOutput]:
    """The best end of the searches from `starts` [start, data set, place], and the model there."""
    everyone, on_model = np.arange(starts.shape[1]), partial(_ranked, model)
    best = on_model(everyone, starts[0])
    is_sure = best.outcome == FINISHED
    for start in starts[1:_ALWAYS_TRIED]:
        other = on_model(everyone, start)
        is_sure &= np.isclose(other.objective, best.objective, rtol=0, atol=_SAME_OBJECTIVE)
        keep_better(best, everyone, other)
    found = report(model, best.points, errors=True)
    is_sure &= _is_found(model, best, found) & (found.variance[:, -2] < _LOOSE_SCALE**2)
    if len(starts) > _ALWAYS_TRIED and len(again := np.flatnonzero(~is_sure)):
        best.outcome[(best.outcome == FINISHED) & ~_is_found(model, best, found)] = STALLED
        search_again(best, again, starts[_ALWAYS_TRIED:, again], on_model)
        redone = report(model, best.points[again], rows=again, errors=True)
        for table, part in zip(found, redone, strict=True):
            if len(table):
                table[again] = part
    best.outcome[(best.outcome == FINISHED) & ~_is_found(model, best, found)] = STALLED
    best.objective[has_collapsed(model.free, best.points)] -= _HANDICAP
    return best, found


def _is_found(model: StateSpaceArrays, best: Minima, found: StateSpaceOutput) -> Bools:
    """All that is later asked of a fit finds its states afresh, and must find the search's."""
    handicap = _HANDICAP * has_collapsed(model.free, best.points)
    return np.isclose(found.objective + handicap, best.objective, rtol=0, atol=_SAME_OBJECTIVE)


def report(
    model: StateSpaceArrays,
    points: Floats,
    *,
    rows: Ints | None = None,
    errors: bool = False,
    chain: bool = False,
) -> StateSpaceOutput:
    """The model of each data set, or of `rows`, at `points`; errors and the chain if asked for."""
    (count, size), years = points.shape, model.years + 1
    with_errors = count if errors else 0
    found = StateSpaceOutput(
        objective=np.empty(count),
        log_biomass=np.empty((count, years)),
        chain=np.empty((count if chain else 0, 2, years)),
        variance=np.empty((with_errors, years)),
        with_curve=np.zeros((with_errors, PROCESS, years)),
        covariance=np.zeros((with_errors, size, size)),
    )
    work = LaneArray(size + 1, years)
    rows = np.arange(count) if rows is None else rows
    kernels.fill_report(
        model, kernel_ints(rows), kernel_floats(points), LaneArray(size), work, found
    )
    return found
