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
_LOOSE, _VERY_LOOSE = 0.3, 0.5  # standard errors of the last log biomass
_LARGE_PROCESS_SIGMA, _LARGE_OBSERVATION_SIGMA = 0.15, 0.25
_SAME_OBJECTIVE = 1e-4
_HANDICAP = 1e4


def minimise(model: StateSpaceArrays, rows: Ints, starts: Floats) -> Minima:
    """Search on the data set of each of `rows`, from its row of `starts`."""
    found = _minimise(model, rows, starts, _MAX_PASSES)
    # Rough states can put the objective too low, so that no step near the optimum seems to gain.
    if len(stalled := np.flatnonzero(found.outcome == STALLED)):
        exact = model._replace(slack=0.0)
        again = _minimise(exact, rows[stalled], found.points[stalled], _MAX_PASSES)
        is_cured = again.outcome == FINISHED
        for table, part in zip(found, again, strict=True):
            table[stalled[is_cured]] = part[is_cured]
    return found


def has_collapsed(estimated: Container[int], points: Floats) -> Bools:
    """For each point, whether its process sigma is estimated and has collapsed."""
    return np.asarray((points[:, PROCESS] < np.log(COLLAPSED_SIGMA)) & (PROCESS in estimated))


def _ranked(model: StateSpaceArrays, rows: Ints, starts: Floats) -> Minima:
    """With a handicap on a collapse, which lies on the model's edge: any other optimum wins."""
    found = minimise(model, rows, starts)
    found.objective[has_collapsed(model.free, found.points)] += _HANDICAP
    return found


def search(model: StateSpaceArrays, starts: Floats) -> tuple[Minima, StateSpaceOutput]:
    """The best end of the searches from `starts` [start, data set, place], and the model there.

    Second optima go with a loose fit. So only a loose one gets a second start, and the others only
    one that is very loose, or on which those two disagree.
    """
    best = _ranked(model, np.arange(starts.shape[1]), starts[0])
    found = report(model, best.points, errors=True)
    _fail_unless_found(model, best, found)
    if len(starts) > 1 and len(again := np.flatnonzero(~_is_tight(model, best, found))):
        first, second = best.objective[again], _ranked(model, again, starts[1, again])
        is_sure = np.isclose(first, second.objective, rtol=0, atol=_SAME_OBJECTIVE)
        is_sure &= (best.outcome[again] == FINISHED) & (found.variance[again, -2] < _VERY_LOOSE**2)
        before = best.points.copy()
        keep_better(best, again, second)
        if len(rest := again[~is_sure]):
            search_again(best, rest, starts[2:, rest], partial(_ranked, model))
        if len(moved := np.flatnonzero((best.points != before).any(axis=1))):
            redone = report(model, best.points[moved], rows=moved, errors=True)
            for table, part in zip(found, redone, strict=True):
                if len(table):
                    table[moved] = part
        _fail_unless_found(model, best, found)
    best.objective[has_collapsed(model.free, best.points)] -= _HANDICAP
    return best, found


def _is_tight(model: StateSpaceArrays, best: Minima, found: StateSpaceOutput) -> Bools:
    is_tight = (best.outcome == FINISHED) & (found.variance[:, -2] < _LOOSE**2)
    is_tight &= ~has_collapsed(model.free, best.points)
    is_tight &= best.points[:, PROCESS] < np.log(_LARGE_PROCESS_SIGMA)
    sigmas = best.points[:, np.unique(model.sigma_at)]
    return np.asarray(is_tight & (sigmas < np.log(_LARGE_OBSERVATION_SIGMA)).all(axis=1))


def _fail_unless_found(model: StateSpaceArrays, best: Minima, found: StateSpaceOutput) -> None:
    """All that is later asked of a fit finds its states afresh, and must find the search's."""
    handicap = _HANDICAP * has_collapsed(model.free, best.points)
    is_same = np.isclose(found.objective + handicap, best.objective, rtol=0, atol=_SAME_OBJECTIVE)
    best.outcome[(best.outcome == FINISHED) & ~is_same] = STALLED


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
        with_last=np.zeros((with_errors, 2, size)),
        covariance=np.zeros((with_errors, size, size)),
    )
    rows = np.arange(count) if rows is None else rows
    kernels.fill_report(model, kernel_ints(rows), kernel_floats(points), LaneArray(size), found)
    return found
