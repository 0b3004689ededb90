"""The best states at given parameters, over lanes.

H is tridiagonal, with entries of the size of 1 / sp^2, so plain elimination loses every digit as sp
collapses. Here each process error is written sp^2 times a force, and Newton's method solves for
states and forces together. That is the same optimum and the same determinant, and holds at sp = 0.
"""

import math

from simtest.engine.kernel import helper, inlined
from simtest.engine.lane_math import exp, larger, log, smaller
from simtest.engine.lanes import LaneArray, Lanes, Mask, any_lane, spread, where
from simtest.estimators.state_space.arrays import (
    BY_FORCE,
    BY_STATE,
    CAPACITY,
    CARRY,
    CATCH,
    COUPLING,
    DEPLETION,
    FEEDBACK,
    FIRST,
    FORCE,
    GROWTH,
    HARVEST,
    INVERSE,
    KEPT_FORCE,
    KEPT_STATE,
    POWER,
    PRECISION,
    PROCESS,
    PULL,
    RATE,
    SECOND,
    SHAPE,
    SHRINK,
    STATE,
    STIFFNESS,
    SURPLUS,
    StateSpaceArrays,
)

# Under this g / B, its logarithm goes on as a line, to lead the search back. No optimum is there.
_LEAST_GROWTH = 1e-3
_TOLERANCE = 3e-6  # that step is still taken, and squares the error
_LONGEST_STEP = 1.0
# With no states to start from, the process variance is at first this large, so that they can follow
# the indices, and it comes down as they settle.
_LOOSE_VARIANCE, _TIGHTENING, _TIGHT_VARIANCE, _SETTLING = 0.03, 0.03, 1e-4, 0.5
_MOST_STEPS, _MOST_FIRST_STEPS = 10.0, 60.0


@helper
def weigh_observations(model: StateSpaceArrays, point: LaneArray) -> None:
    """Gather the observations by year."""
    yearly = model.yearly
    for place in range(PROCESS, model.first_q):
        model.variances[place] = exp(2.0 * point[place])
    for year in range(model.years + 1):
        yearly[PRECISION, year], yearly[COUPLING, year], yearly[PULL, year] = 0.0, 0.0, 0.0
    for at in range(len(model.year)):
        year, late = model.year[at], model.time[at]
        inverse = 1.0 / (model.variances[model.sigma_at[at]] + model.given_variance[at])
        model.inverse_variance[at] = inverse
        seen = model.observed[at] - (point[model.q_at[at]] + point[CAPACITY])
        share = inverse * (model.weight[at] * (1 - late))
        yearly[PRECISION, year] += share * (1 - late)
        yearly[PULL, year] += share * seen
        if late > 0:
            yearly[COUPLING, year] += share * late
            share = inverse * (model.weight[at] * late)
            yearly[PRECISION, year + 1] += share * late
            yearly[PULL, year + 1] += share * seen


@helper
def linearise(model: StateSpaceArrays, point: LaneArray) -> Mask:
    """Each year's growth, and its derivatives by the state; return where the catches are borne."""
    yearly = model.yearly
    rate, shape, per_capacity = exp(point[RATE]), exp(point[SHAPE]) - 1.0, exp(-point[CAPACITY])
    inverse_shape, least = 1.0 / shape, spread(1.0)
    # Several short loops, as the processor overlaps their years better than one long one's.
    for year in range(model.years):
        power = exp(yearly[STATE, year])
        yearly[HARVEST, year] = yearly[CATCH, year] * per_capacity / power
        yearly[POWER, year], yearly[SURPLUS, year] = power, 1.0 - power
    if not model.is_schaefer:
        for year in range(model.years):
            t = shape * yearly[STATE, year]
            power = exp(t)
            series = 1 / 24 + t * (1 / 120 + t * (1 / 720 + t * (1 / 5040 + t * (1 / 40320))))
            series = -yearly[STATE, year] * (1.0 + t * (1 / 2 + t * (1 / 6 + t * series)))
            yearly[SURPLUS, year] = where(abs(t) < 0.05, series, (1.0 - power) * inverse_shape)
            yearly[POWER, year] = power
    for year in range(model.years):
        harvest, crowding = yearly[HARVEST, year], rate * yearly[POWER, year]
        growth = 1.0 + rate * yearly[SURPLUS, year] - harvest
        least, floored = smaller(least, growth), larger(growth, _LEAST_GROWTH)
        inverse = 1.0 / floored
        yearly[INVERSE, year] = inverse
        yearly[FIRST, year] = (harvest - crowding) * inverse
        yearly[SECOND, year] = -(harvest + shape * crowding) * inverse
        yearly[GROWTH, year] = growth
    return least > _LEAST_GROWTH


@helper
def factorise_states(model: StateSpaceArrays, variance: Lanes, curvature: Lanes) -> Mask:
    """Eliminate the states from the last to the first; return where H is positive definite.

    A year's pivot is 1 / sp^2 plus its STIFFNESS, and SHRINK is 1 / (sp^2 pivot). A change in a
    state moves the next one by CARRY, and the next force by minus FEEDBACK.
    """
    yearly = model.yearly
    stiffness = yearly[PRECISION, model.years]
    definite = stiffness >= 0.0
    for year in range(model.years - 1, -1, -1):
        shrink = 1.0 / (1.0 + variance * stiffness)
        definite = definite & (shrink > 0.0)
        yearly[STIFFNESS, year + 1], yearly[SHRINK, year + 1] = stiffness, shrink
        first, coupling = yearly[FIRST, year], yearly[COUPLING, year]
        slope, bend = 1.0 + first, yearly[SECOND, year] - first * first
        own = yearly[PRECISION, year] - curvature * yearly[FORCE, year + 1] * bend
        joint, moved = coupling + slope * stiffness, slope - variance * coupling
        yearly[CARRY, year], yearly[FEEDBACK, year] = moved * shrink, joint * shrink
        stiffness = own + slope * coupling + joint * moved * shrink
    yearly[STIFFNESS, 0], yearly[SHRINK, 0] = stiffness, 1.0 / (1.0 + variance * stiffness)
    return definite & (yearly[SHRINK, 0] > 0.0)


@helper
def solve_states(model: StateSpaceArrays, variance: Lanes) -> Lanes:
    """Turn BY_STATE and BY_FORCE into the changes that cancel them; return a state's largest."""
    yearly = model.yearly
    total = yearly[BY_STATE, model.years]
    for year in range(model.years - 1, -1, -1):
        own = yearly[BY_STATE, year] - yearly[FEEDBACK, year] * yearly[BY_FORCE, year + 1]
        total = own + yearly[CARRY, year] * total
        yearly[BY_STATE, year] = total
    carried, coupled, longest = spread(0.0), spread(0.0), spread(0.0)
    for year in range(model.years + 1):
        total = yearly[BY_STATE, year]
        change = carried - yearly[SHRINK, year] * (yearly[BY_FORCE, year] + variance * total)
        yearly[BY_STATE, year] = change
        yearly[BY_FORCE, year] = -(yearly[STIFFNESS, year] * change + total + coupled)
        carried, coupled = yearly[CARRY, year] * change, yearly[COUPLING, year] * change
        longest = larger(abs(change), longest)
    return longest


@helper
def _imbalance(model: StateSpaceArrays, point: LaneArray, variance: Lanes) -> None:
    """Put how far the states and the forces are from their optimum into the right-hand side."""
    yearly = model.yearly
    expected, coupled = point[DEPLETION], spread(0.0)
    for year in range(model.years + 1):
        state, force = yearly[STATE, year], yearly[FORCE, year]
        yearly[BY_FORCE, year] = state - expected - variance * force
        total = force + coupled + (yearly[PRECISION, year] * state - yearly[PULL, year])
        if year < model.years:
            total += yearly[COUPLING, year] * yearly[STATE, year + 1]
            total -= (1.0 + yearly[FIRST, year]) * yearly[FORCE, year + 1]
            growth = yearly[GROWTH, year]
            floored = larger(growth, _LEAST_GROWTH)
            expected = state + log(floored) + (growth - floored) * (1 / _LEAST_GROWTH)
        yearly[BY_STATE, year] = total
        coupled = yearly[COUPLING, year] * state


@inlined
def _move(model: StateSpaceArrays, moving: Mask, length: Lanes) -> None:
    yearly = model.yearly
    for year in range(model.years + 1):
        state, force = yearly[STATE, year], yearly[FORCE, year]
        yearly[STATE, year] = where(moving, state + length * yearly[BY_STATE, year], state)
        yearly[FORCE, year] = where(moving, force + length * yearly[BY_FORCE, year], force)


@helper
def best_states(model: StateSpaceArrays, point: LaneArray, slack: float) -> Mask:
    """Search from the kept states, or else from K; return where that found an optimum.

    It ends at a step of `slack` times its first one: while the parameters move far, the states need
    not be exact. A lane then stands still, so that its neighbours cannot change its result.
    """
    yearly, is_warm = model.yearly, model.lowest[0] < math.inf
    weigh_observations(model, point)
    for year in range(model.years + 1):
        yearly[STATE, year] = where(is_warm, yearly[KEPT_STATE, year], 0.0)
        yearly[FORCE, year] = where(is_warm, yearly[KEPT_FORCE, year], 0.0)
    wanted, loose = model.variances[PROCESS], where(is_warm, 0.0, _LOOSE_VARIANCE)
    most_steps, steps = where(is_warm, _MOST_STEPS, _MOST_FIRST_STEPS), 0
    last_step, tolerance = where(is_warm, 0.0, 1.0), spread(_TOLERANCE)
    is_settled = tolerance < 0.0
    while True:
        variance = larger(wanted, loose)
        is_borne = linearise(model, point)
        # Far from the optimum the forces are wild, and Gauss-Newton is the better guide.
        curvature = where(last_step < _SETTLING, 1.0, 0.0)
        definite = factorise_states(model, variance, curvature)
        moving = ~is_settled & (most_steps > steps) & (last_step < math.inf)
        if not any_lane(moving):
            return is_borne & definite & is_settled
        if any_lane(moving & ~definite):
            factorise_states(model, variance, where(definite, curvature, 0.0))
        _imbalance(model, point, variance)
        step = solve_states(model, variance)
        _move(model, moving, smaller(_LONGEST_STEP / step, 1.0))
        if steps == 0:
            tolerance = larger(slack * smaller(step, _SETTLING), _TOLERANCE)
        is_exact = definite & (curvature == 1.0) & (loose <= wanted)
        is_settled = is_settled | (moving & is_exact & (step < tolerance))
        last_step = where(moving, step, last_step)
        loose = where(moving & (step < _SETTLING), _TIGHTENING * loose, loose)
        loose = where(loose < _TIGHT_VARIANCE, 0.0, loose)
        steps += 1
