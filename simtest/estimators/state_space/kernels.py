"""The objective with its priors, the Newton step, and the standard errors, over lanes."""

import math
from typing import NamedTuple

from simtest.engine.arrays import Floats, Ints
from simtest.engine.banded import clear, factorise, invert, pin, slot, solve
from simtest.engine.kernel import helper, inlined, kernel
from simtest.engine.lane_math import exp, larger
from simtest.engine.lanes import WIDTH, LaneArray, Lanes, Mask, any_lane, spread, where
from simtest.estimators.prior_kernels import add_priors, load_priors, prior_squares
from simtest.estimators.state_space.arrays import (
    CAPACITY,
    CARRY,
    CATCH,
    FORCE,
    KEPT_FORCE,
    KEPT_STATE,
    PROCESS,
    SHRINK,
    STATE,
    VARIANCE,
    StateSpaceArrays,
)
from simtest.estimators.state_space.laplace import differentiate, likelihood
from simtest.estimators.state_space.states import best_states

# An observation with no error at all would have an infinite weight. Under this, a penalty holds
# the sigma that is its only error, and still leaves it plainly collapsed.
_LEAST_LOG_SIGMA = math.log(2e-3)
_FIRST_SHIFT, _SHIFT_FACTOR, _MOST_SHIFTS = 0.01, 4.0, 16


class StateSpaceOutput(NamedTuple):
    """What the model gives for each data set. Years run to the one after the last catch."""

    objective: Floats
    log_biomass: Floats
    # [data set, 2, year]: given the parameters, a state's error is the first times the last
    # year's, plus normal noise whose variance is the second.
    chain: Floats
    variance: Floats  # of the log biomass; NaN where the Hessian is not positive definite
    with_last: Floats  # [data set, 2, place]: the covariances of the last two log biomasses
    covariance: Floats  # [data set, place, place]; 0 for what is fixed


@helper
def load(model: StateSpaceArrays, lane: int, row: int) -> None:
    """Put a data set into a lane."""
    for year in range(model.years):
        model.yearly[CATCH, year, lane] = model.catches[row if len(model.catches) > 1 else 0, year]
    for at in range(len(model.year)):
        model.observed[at, lane] = model.log_values[row, at]
    model.lowest[0, lane] = math.inf
    load_priors(model.priors, lane, row)
    load_priors(model.gamma_priors, lane, row)


@inlined
def _above_mode(model: StateSpaceArrays, point: LaneArray, at: int) -> Lanes:
    """The log of a variance over the mode of its inverse gamma prior."""
    return 2.0 * (point[model.gamma_priors.unknown[at]] - model.gamma_priors.loaded[at])


@helper
def evaluate(model: StateSpaceArrays, point: LaneArray) -> Lanes:
    """The objective, as exactly as a search needs it."""
    return _objective(model, point, model.slack)


@helper
def _objective(model: StateSpaceArrays, point: LaneArray, slack: float) -> Lanes:
    """NaN where no states were found that bear the catches."""
    found = best_states(model, point, slack)
    objective = likelihood(model, point) + 0.5 * prior_squares(model.priors, point) + model.constant
    for at in range(len(model.gamma_shapes)):
        above = _above_mode(model, point, at)
        objective += model.gamma_shapes[at] * (above + exp(-above) - 1.0)
    for place in model.floored:
        below = larger(_LEAST_LOG_SIGMA - point[place], 0.0)
        objective += 0.5 * below * below
    objective = where(found, objective, math.nan)
    yearly, is_lowest = model.yearly, objective < model.lowest[0]
    model.lowest[0] = where(is_lowest, objective, model.lowest[0])
    for year in range(model.years + 1):
        yearly[KEPT_STATE, year] = where(is_lowest, yearly[STATE, year], yearly[KEPT_STATE, year])
        yearly[KEPT_FORCE, year] = where(is_lowest, yearly[FORCE, year], yearly[KEPT_FORCE, year])
    return objective


@helper
def _assemble(model: StateSpaceArrays, point: LaneArray) -> None:
    system = model.system
    clear(system)
    for row in model.free:
        system.vector[row] = -model.gradient[0, row]
        for column in model.free:
            if column <= row:
                entry = 0.5 * (model.hessian[row, column] + model.hessian[column, row])
                system.matrix[column, slot(system, row, column)] = entry
    add_priors(model.priors, point, system)
    for at in range(len(model.gamma_shapes)):
        place, ratio = model.gamma_priors.unknown[at], exp(-_above_mode(model, point, at))
        system.vector[place] += 2 * model.gamma_shapes[at] * (ratio - 1.0)
        system.matrix[place, 0] += 4 * model.gamma_shapes[at] * ratio
    for place in model.floored:
        below = larger(_LEAST_LOG_SIGMA - point[place], 0.0)
        system.vector[place] += below
        system.matrix[place, 0] += where(below > 0.0, 1.0, 0.0)
    pin(system, model.fixed)


@helper
def newton_step(
    model: StateSpaceArrays, point: LaneArray, curvature: Lanes, damping: Lanes, step: LaneArray
) -> tuple[Lanes, Mask]:
    """The Newton step from the point just evaluated, with the Hessian shifted until definite."""
    differentiate(model, point, 1)
    shift, is_number = spread(0.0), abs(model.gradient[0, PROCESS]) < math.inf
    for _ in range(_MOST_SHIFTS):
        _assemble(model, point)
        lacking = is_number & ~factorise(model.system, damping + shift)
        if not any_lane(lacking):
            break
        shift = where(lacking, larger(_SHIFT_FACTOR * shift, _FIRST_SHIFT), shift)
    # A shift that is barely enough would leave a direction flat, and the step wild.
    _assemble(model, point)
    definite = factorise(model.system, damping + 2.0 * shift)
    decrement = solve(model.system)
    for place in range(model.system.size):
        step[place] = model.system.vector[place]
    return decrement, definite


@kernel
def fill_report(
    model: StateSpaceArrays,
    rows: Ints,
    points: Floats,
    point: LaneArray,
    out: StateSpaceOutput,
) -> None:
    """Evaluate the data sets of `rows` at `points`, for each table of `out` that has rows."""
    system, yearly, with_errors = model.system, model.yearly, len(out.variance) > 0
    size = system.size
    for start in range(0, len(points), WIDTH):
        used = min(WIDTH, len(points) - start)
        for lane in range(WIDTH):
            row = start + min(lane, used - 1)
            load(model, lane, rows[row])
            for place in range(size):
                point[place, lane] = points[row, place]
        model.lowest[0] = _objective(model, point, 0.0)
        for lane in range(used):
            out.objective[start + lane] = model.lowest[0, lane]
            for year in range(model.years + 1):
                state = yearly[STATE, year, lane]
                out.log_biomass[start + lane, year] = state + point[CAPACITY, lane]
            for year in range(model.years + 1 if len(out.chain) else 0):
                out.chain[start + lane, 0, year] = yearly[CARRY, max(year - 1, 0), lane]
                noise = model.variances[PROCESS, lane] * yearly[SHRINK, year, lane]
                out.chain[start + lane, 1, year] = noise
        if not with_errors:
            continue
        differentiate(model, point, 2)
        _assemble(model, point)
        definite = factorise(system, spread(0.0))
        invert(system)
        covariance = model.hessian
        for row in model.free:
            for column in model.free:
                first, last = min(row, column), max(row, column)
                entry = system.inverse[first, slot(system, last, first)]
                covariance[row, column] = where(definite, entry, math.nan)
                for lane in range(used):
                    out.covariance[start + lane, row, column] = covariance[row, column, lane]
        _whole_variances(model)
        for lane in range(used):
            for year in range(model.years + 1):
                out.variance[start + lane, year] = yearly[VARIANCE, year, lane]
            for place in model.free:
                for at in range(2):
                    entry = model.force_sensitivity[place, model.years - 1 + at, lane]
                    out.with_last[start + lane, at, place] = entry


@helper
def _whole_variances(model: StateSpaceArrays) -> None:
    """Of each log biomass: its own, and the parameters', whose covariance is in `hessian`.

    Its covariance with each parameter is left in `force_sensitivity`, which is no longer needed.
    """
    carried = spread(0.0)
    for year in range(model.years + 1):
        model.sensitivity[CAPACITY, year] += 1.0  # the states are relative to K
        variance = carried + model.variances[PROCESS] * model.yearly[SHRINK, year]
        carried = model.yearly[CARRY, year] * model.yearly[CARRY, year] * variance
        for row in model.free:
            total = spread(0.0)
            for column in model.free:
                total += model.hessian[row, column] * model.sensitivity[column, year]
            model.force_sensitivity[row, year] = total
            variance += total * model.sensitivity[row, year]
        model.yearly[VARIANCE, year] = variance
