"""Newton's method with a line search, on WIDTH problems at once.

Each lane works through its own problem, and takes up the next one as soon as it ends. One pass
evaluates a trial point in every lane and, where the point is accepted, gives the next step.
Where the Hessian is not positive definite, the part of it that can make it so (the residuals
times their curvature) is scaled down, which leads to Gauss-Newton, and then brought back.
Optionally, a step that had to be shortened damps the next ones, as in Levenberg and Marquardt's
method: slower where the objective is kindly, and much surer in a narrow, curved valley.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from simtest.engine.arrays import Floats, Ints, kernel_floats, kernel_ints
from simtest.engine.kernel import helper, inlined, kernel
from simtest.engine.lane_math import larger, smaller
from simtest.engine.lanes import WIDTH, LaneArray, spread, where

FINISHED, INFEASIBLE, STALLED, UNFINISHED = 0, 1, 2, 3

# Twice the fall that the last step promises. That step is still taken, and squares the error.
_TOLERANCE = 1e-8
_FAR = 10.0
# A promised fall this small can drown in the rounding of the objective, so it is not tested.
_NEGLIGIBLE = 1e-5
_LONGEST_STEP = 2.0
_SHORTEST_STEP = 1e-6
_RUNNING = -1.0
# The rows of `_Search.state`.
_BEST, _LENGTH, _DECREMENT, _STIFFNESS, _CURVATURE, _DAMPING, _PASSES, _TROUBLES, _OUTCOME = range(
    9
)


class _Search(NamedTuple):
    point: LaneArray  # the last accepted one
    step: LaneArray
    trial: LaneArray
    proposal: LaneArray
    state: LaneArray
    problem: Ints  # in each lane, or -1


class Minima(NamedTuple):
    """Where each search ended."""

    points: Floats
    objective: Floats
    outcome: Ints
    passes: Ints
    troubles: Ints  # passes at which the Hessian was not positive definite


@inlined
def _remember_nothing(model: Any, point: LaneArray, accepted: Any) -> None:
    pass


def minimiser(
    load: Callable[..., None],
    evaluate: Callable[..., Any],
    newton_step: Callable[..., Any],
    *,
    damped: bool = False,
    remember: Callable[..., None] = _remember_nothing,
) -> Callable[[Any, Ints, Floats, int], Minima]:
    """Build `minimise(model, rows, starts, max_passes)` from three kernel helpers.

    load(model, lane, row) puts a data set into a lane. evaluate(model, point) returns the
    objective, NaN where infeasible. newton_step(model, point, curvature, damping, step) fills
    `step` for the point just evaluated, and returns the Newton decrement and where the Hessian was
    definite. remember(model, point, accepted) then tells the model where that point was accepted.
    """

    @kernel
    def search_all(model: Any, search: _Search, rows: Ints, limit: int, minima: Minima) -> None:
        size, waiting = minima.points.shape[1], 0
        while True:
            busy = False
            for lane in range(WIDTH):
                if search.problem[lane] >= 0 and search.state[_OUTCOME, lane] != _RUNNING:
                    _hand_in(search, lane, minima)
                if search.problem[lane] < 0 and waiting < len(rows):
                    load(model, lane, rows[waiting])
                    _begin(search, lane, waiting, minima)
                    waiting += 1
                busy = busy or search.problem[lane] >= 0
            if not busy:
                return
            for i in range(size):
                search.trial[i] = search.point[i] + search.state[_LENGTH] * search.step[i]
            objective = evaluate(model, search.trial)
            damping = _next_damping(search.state) if damped else spread(0.0)
            decrement, definite = newton_step(
                model, search.trial, search.state[_CURVATURE], damping, search.proposal
            )
            accepted = _advance(search, size, objective, damping, decrement, definite, limit)
            remember(model, search.trial, accepted)

    def minimise(model: Any, rows: Ints, starts: Floats, max_passes: int) -> Minima:
        count, size = starts.shape
        point, step, trial, proposal = (LaneArray(size) for _ in range(4))
        idle = np.full(WIDTH, -1, dtype=np.int64)
        search = _Search(point, step, trial, proposal, LaneArray(_OUTCOME + 1), idle)
        counters = (np.zeros(count, dtype=np.int64) for _ in range(3))
        minima = Minima(kernel_floats(starts.copy()), np.empty(count), *counters)
        search_all(model, search, kernel_ints(rows), max_passes, minima)
        return minima

    return minimise


@helper
def _begin(search: _Search, lane: int, problem: int, minima: Minima) -> None:
    search.problem[lane] = problem
    for i in range(minima.points.shape[1]):
        search.point[i, lane] = minima.points[problem, i]
        search.step[i, lane] = 0.0
    for row in range(_OUTCOME):
        search.state[row, lane] = 0.0
    search.state[_BEST, lane] = math.inf


@helper
def _hand_in(search: _Search, lane: int, minima: Minima) -> None:
    problem, state = search.problem[lane], search.state
    last_step = state[_LENGTH, lane] if state[_OUTCOME, lane] == FINISHED else 0.0
    for i in range(minima.points.shape[1]):
        minima.points[problem, i] = search.point[i, lane] + last_step * search.step[i, lane]
    minima.objective[problem] = state[_BEST, lane]
    minima.outcome[problem] = int(state[_OUTCOME, lane])
    minima.passes[problem] = int(state[_PASSES, lane])
    minima.troubles[problem] = int(state[_TROUBLES, lane])
    search.problem[lane] = -1


@inlined
def _next_damping(state: LaneArray) -> Any:
    """What to add to the Hessian's diagonal, should the trial point be accepted.

    After a shortened step, as much as would have made it that short; after a whole one, less.
    """
    damping, length, stiffness = state[_DAMPING], state[_LENGTH], state[_STIFFNESS]
    eased = where(
        (damping < 0.02 * stiffness) | (state[_DECREMENT] < _TOLERANCE), 0.0, 0.25 * damping
    )
    stiffened = damping + 0.5 * stiffness * (1.0 / length - 1.0)
    return where(length == 1.0, eased, where(length > 0.0, stiffened, damping))


@helper
def _advance(
    search: _Search,
    size: int,
    objective: Any,
    damping: Any,
    decrement: Any,
    definite: Any,
    limit: int,
) -> Any:
    """Accept each trial point or shorten its step; return where it was accepted."""
    state = search.state
    best, length, curvature = state[_BEST], state[_LENGTH], state[_CURVATURE]
    rounding = where(state[_DECREMENT] < _NEGLIGIBLE, _NEGLIGIBLE, 1e-13 * abs(objective))
    accepted = objective <= best - 1e-4 * length * state[_DECREMENT] + rounding
    longest, squares = spread(0.0), spread(1e-300)
    for i in range(size):
        squares += search.proposal[i] * search.proposal[i]
        longest = larger(abs(search.proposal[i]), longest)
    usable = accepted & definite & (longest < math.inf)
    for i in range(size):
        search.point[i] = where(accepted, search.trial[i], search.point[i])
        search.step[i] = where(usable, search.proposal[i], where(accepted, 0.0, search.step[i]))
    full_step = where(usable, smaller(_LONGEST_STEP / longest, 1.0), 0.0)
    state[_LENGTH] = where(accepted, full_step, 0.35 * length)
    state[_BEST] = where(accepted, objective, best)
    state[_DECREMENT] = where(usable, decrement, state[_DECREMENT])
    state[_STIFFNESS] = where(usable, decrement / squares, state[_STIFFNESS])
    state[_DAMPING] = where(accepted, damping, state[_DAMPING])
    state[_PASSES] += 1.0
    state[_TROUBLES] += where(accepted & ~definite, 1.0, 0.0)
    # Far from the optimum Gauss-Newton is the better guide; near it, only Newton is quick.
    raised = where(decrement > _FAR, curvature, 1.0)
    lowered = where(curvature == 1.0, 0.9, where(curvature == 0.9, 0.6, 0.0))
    state[_CURVATURE] = where(usable, raised, where(accepted, lowered, curvature))

    outcome = where(state[_PASSES] >= limit, UNFINISHED, _RUNNING)
    stuck = where(accepted, where(usable, 1.0, curvature), length) < _SHORTEST_STEP
    outcome = where(stuck, STALLED, outcome)
    outcome = where(state[_BEST] < math.inf, outcome, INFEASIBLE)
    state[_OUTCOME] = where(
        usable & (curvature == 1.0) & (damping == 0.0) & (decrement < _TOLERANCE), FINISHED, outcome
    )
    return accepted
