"""Levenberg and Marquardt's method within bounds, on a whole batch of curves at once."""

from typing import NamedTuple

import numpy as np

from simtest.engine.arrays import Bools, Floats
from simtest.estimators.growth_curve.problem import CurveProblem, row_sums

_MOST_STEPS = 500
_LONGEST_STEP = 2.0
_SHORTEST_STEP = 1e-10
_LEAST_FALL = 1e-13  # as a share of the sum of squares
# Damping is a share of the trace of J'J. The least keeps a flat direction from being singular.
_FIRST_DAMPING, _LEAST_DAMPING = 1e-3, 1e-15


class Bounds(NamedTuple):
    """Each [data set, parameter]."""

    lower: Floats
    upper: Floats


class Ends(NamedTuple):
    """Where each descent stopped."""

    points: Floats
    objective: Floats
    settled: Bools


def descend(problem: CurveProblem, starts: Floats, bounds: Bounds, free: Bools) -> Ends:
    """From a feasible start for each data set, moving only the `free` parameters."""
    ends = Ends(starts.copy(), problem.objective(starts), np.zeros(len(starts), dtype=bool))
    damping, rows = np.full(len(starts), _FIRST_DAMPING), np.arange(len(starts))
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        part, points = problem.rows(rows), ends.points[rows]
        own = Bounds(bounds.lower[rows], bounds.upper[rows])
        trial, promised = _propose(part, points, own, free, damping[rows])
        objective = part.objective(trial)
        fall = -np.expm1(np.minimum(objective - ends.objective[rows], 1.0) * 2 / part.count)
        better = fall > 0
        ends.points[rows[better]], ends.objective[rows[better]] = trial[better], objective[better]
        ends.settled[rows] = (np.maximum(np.abs(promised), fall) < _LEAST_FALL) | (
            np.abs(trial - points).max(axis=1) < _SHORTEST_STEP
        )
        factor = np.select(
            [~better, fall < 0.25 * promised, fall > 0.75 * promised], [8, 3, 0.1], 1
        )
        damping[rows] = np.maximum(damping[rows] * factor, _LEAST_DAMPING)
        rows = rows[~ends.settled[rows]]
    return ends


def _propose(
    problem: CurveProblem, points: Floats, bounds: Bounds, free: Bools, damping: Floats
) -> tuple[Floats, Floats]:
    """The next points, and the share of the sum of squares by which each promises to lower it."""
    # With the priors scaled to this variance, the sum of squares has the objective's gradient.
    rss = problem.rss(points)
    residuals = problem.all_residuals(points, rss / problem.count)[:, :, None]
    jacobian = problem.jacobian(points, rss / problem.count)
    downhill = -(jacobian.swapaxes(1, 2) @ residuals)[:, :, 0]
    is_blocked = np.where(downhill < 0, points <= bounds.lower, points >= bounds.upper)
    moves = free & ~is_blocked
    jacobian, downhill = jacobian * moves[:, None], downhill * moves
    normal = jacobian.swapaxes(1, 2) @ jacobian
    ridge = damping * np.maximum(row_sums(normal.diagonal(axis1=1, axis2=2)), 1e-100)
    damped = normal + ridge[:, None, None] * np.eye(problem.size)
    step = np.linalg.solve(damped, downhill[:, :, None])[:, :, 0]
    step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1.0)
    trial = np.where(moves, np.clip(points + step, *bounds), points)
    step = trial - points
    promised = row_sums(step * (2 * downhill - (normal @ step[:, :, None])[:, :, 0]))
    return trial, promised / np.maximum(rss, 1e-300)
