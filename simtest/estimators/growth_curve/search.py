"""A growth curve's starts and bounds, the best of its descents, and why that may be no estimate."""

import math
from typing import NamedTuple

import numpy as np

from simtest.data.estimates import CONVERGED
from simtest.engine.arrays import Bools, Floats
from simtest.engine.batches import cut
from simtest.estimators.growth_curve.descent import Bounds, Ends, descend
from simtest.estimators.growth_curve.problem import CurveProblem, row_sums
from simtest.estimators.growth_curve.spec import SHAPE_RANGE
from simtest.estimators.interface import Hold

_CAPACITY, _RATE, _INITIAL, _SHAPE = range(4)
_RATE_RANGE = (1e-4, 10.0)
_BIOMASS_RANGE = 1e6  # how far K and B0 may lie from the observations, as a factor
_START_RATES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
_START_SHAPES = (0.5, 1.2, 2.0, 4.0)
_STARTS = 4
# Data sets at a time, which bounds the memory: each has hundreds of candidates for a start.
_SCREENED_TOGETHER, _FITTED_TOGETHER = 8, 512
_AT_BOUND = 1e-3
_WORST_CONDITION = 1e7
_WIDEST_LOG_ERROR = 10.0


class Solutions(NamedTuple):
    """Each data set's best parameters, and CONVERGED or the reason why they are no estimate."""

    points: Floats
    statuses: list[str]

    @property
    def converged(self) -> Bools:
        return np.array([status == CONVERGED for status in self.statuses], dtype=bool)


def solve(
    problem: CurveProblem, start: Floats | None = None, hold: Hold | None = None
) -> Solutions:
    """Fit from the best of a grid of starts, or from `start` [data set, parameter] alone."""
    points = np.full((len(problem), problem.size), np.nan)
    if problem.degrees_of_freedom <= len(problem.with_prior):
        return Solutions(points, ["too few observations"] * len(problem))
    if not problem.is_absolute.any():
        reason = "no observation of an index with a known catchability"
        return Solutions(points, [reason] * len(problem))
    statuses = np.full(len(problem), "the data are not finite", dtype=object)
    is_finite = np.isfinite(problem.observed).all(axis=1) & np.isfinite(problem.catch).all(axis=1)
    free = problem.is_fitted.copy()
    if hold is not None:
        free[hold.parameter] = False
    for batch in cut(int(is_finite.sum()), _FITTED_TOGETHER):
        rows = np.flatnonzero(is_finite)[batch]
        own_hold = None if hold is None else Hold(hold.parameter, hold.values[rows])
        part = problem.rows(rows)
        starts = _starts(part, None if start is None else start[rows], own_hold)
        ends = _best_ends(part, starts, free)
        began = np.flatnonzero(np.isfinite(ends.objective))
        part, found = part.rows(began), ends.points[began]
        found = np.where(problem.is_fitted, found, part.with_best_catchabilities(found))
        points[rows[began]] = found
        statuses[rows] = "the catches exhaust the stock at the start values"
        statuses[rows[began]] = _judge(part, found, ends.settled[began], free, hold is not None)
    return Solutions(points, statuses.tolist())


def undetermined(problem: CurveProblem, points: Floats) -> Bools:
    """Which parameters lie at a bound, or have no useful standard error."""
    return _is_at_bound(problem, points) | _is_loose(problem, points)


def _bounds(problem: CurveProblem) -> Bounds:
    seen, reach = problem.log_absolute(), math.log(_BIOMASS_RANGE)
    lower = np.full((len(problem), problem.size), -np.inf)
    upper = -lower
    lower[:, [_CAPACITY, _INITIAL]] = seen.min(axis=1, keepdims=True) - reach
    upper[:, [_CAPACITY, _INITIAL]] = seen.max(axis=1, keepdims=True) + reach
    lower[:, _RATE], upper[:, _RATE] = np.log(_RATE_RANGE)
    if problem.shapes is None:
        lower[:, _SHAPE], upper[:, _SHAPE] = np.log(SHAPE_RANGE)
    return Bounds(lower, upper)


def _starts(problem: CurveProblem, given: Floats | None, hold: Hold | None) -> Floats:
    """[start, data set, parameter]."""
    if given is not None:
        return _allowed(problem, given[None], hold)
    chosen = []
    for batch in cut(len(problem), _SCREENED_TOGETHER):
        rows = slice(batch.start, batch.stop)
        part = problem.rows(rows)
        own_hold = None if hold is None else Hold(hold.parameter, hold.values[rows])
        candidates = _allowed(part, _candidates(part), own_hold)
        objective = part.objective(candidates)
        # The best start at each rate, since rival minima differ most in that.
        best = objective.argmin(axis=1, keepdims=True)
        varied = np.take_along_axis(candidates, best[..., None], axis=1)[:, 0]
        order = objective.min(axis=1).argsort(axis=0, kind="stable")[:_STARTS]
        chosen.append(np.take_along_axis(varied, order[..., None], axis=0))
    return np.concatenate(chosen, axis=1)


def _allowed(problem: CurveProblem, points: Floats, hold: Hold | None) -> Floats:
    points = np.clip(points, *_bounds(problem))
    if hold is not None:
        points[..., hold.parameter] = hold.values
    return points


def _candidates(problem: CurveProblem) -> Floats:
    """A grid of curves about the observations, [rate, candidate, data set, parameter]."""
    seen = problem.log_absolute()
    first, highest, mean = seen[:, 0], seen.max(axis=1), row_sums(seen) / seen.shape[1]
    capacities = [seen.min(axis=1), mean, *np.add.outer(np.log([1, 2, 5, 20, 200]), highest)]
    initial = [*np.add.outer(np.log([0.03, 0.2, 0.6, 1, 2, 5]), first), highest + math.log(100)]
    shapes = len(_START_SHAPES) if problem.shapes is None else 1
    rates = len(_START_RATES)
    grid = np.zeros((rates, len(capacities), len(initial), shapes, len(problem), problem.size))
    grid[..., _RATE] = np.log(_START_RATES)[:, None, None, None, None]
    grid[..., _CAPACITY] = np.array(capacities)[:, None, None]
    grid[..., _INITIAL] = np.array(initial)[:, None]
    if problem.shapes is None:
        grid[..., _SHAPE] = np.log(_START_SHAPES)[:, None]
    points = problem.with_best_catchabilities(grid.reshape(rates, -1, len(problem), problem.size))
    points[..., problem.with_prior] = problem.log_medians
    return points


def _best_ends(problem: CurveProblem, starts: Floats, free: Bools) -> Ends:
    """The objective is inf for a data set that has no feasible start."""
    objective = problem.objective(starts)
    feasible = np.isfinite(objective)
    ends = Ends(starts.copy(), np.full(feasible.shape, np.inf), np.zeros_like(feasible))
    each = problem.rows(np.nonzero(feasible)[1])
    found = descend(each, starts[feasible], _bounds(each), free)
    ends.points[feasible], ends.objective[feasible], ends.settled[feasible] = found
    best = ends.objective.argmin(axis=0), np.arange(len(problem))
    return Ends(ends.points[best], ends.objective[best], ends.settled[best])


def _judge(
    problem: CurveProblem, points: Floats, settled: Bools, free: Bools, is_held: bool
) -> list[str]:
    at_bound = _is_at_bound(problem, points) & free
    is_open = at_bound.any(axis=1)
    if not is_held:
        jacobian = problem.jacobian(points, problem.variance(points))[:, :, problem.is_fitted]
        singular = np.linalg.svd(jacobian, compute_uv=False)
        is_open |= singular[:, -1] * _WORST_CONDITION <= singular[:, 0]
        is_open |= _is_loose(problem, points).any(axis=1)
    statuses = np.full(len(points), CONVERGED, dtype=object)
    statuses[~settled] = "too many iterations"
    statuses[is_open] = "the data do not determine the curve"
    if problem.shapes is None:
        statuses[at_bound[:, _SHAPE]] = "the shape ran to its bound"
    return list(statuses)


def _is_at_bound(problem: CurveProblem, points: Floats) -> Bools:
    lower, upper = _bounds(problem)
    return np.asarray(np.minimum(points - lower, upper - points) < _AT_BOUND)


def _is_loose(problem: CurveProblem, points: Floats) -> Bools:
    variances = problem.covariance(points).diagonal(axis1=1, axis2=2)
    return np.asarray(variances >= _WIDEST_LOG_ERROR**2)
