"""The marginal likelihood at the best states, its exact gradient, and its Hessian, over lanes.

The determinant depends on the parameters both directly and through the states. One more solve with
H, the adjoint, gives the second part for every parameter at once. The Hessian is the difference of
gradients a nudge apart, with the states moved along their own exact slopes.
"""

from simtest.engine.kernel import helper, inlined
from simtest.engine.lane_math import exp, log
from simtest.engine.lanes import LaneArray, Lanes, spread, where
from simtest.estimators.state_space.arrays import (
    BASE_FORCE,
    BASE_STATE,
    BY_FORCE,
    BY_STATE,
    CAPACITY,
    CARRY,
    COUNTED_SHRINK,
    DEPLETION,
    FEEDBACK,
    FIRST,
    FORCE,
    HARVEST,
    INVERSE,
    POWER,
    PROCESS,
    RATE,
    SECOND,
    SHAPE,
    SHRINK,
    STATE,
    STIFFNESS,
    SURPLUS,
    VARIANCE,
    StateSpaceArrays,
)
from simtest.estimators.state_space.folds import fold_penalty
from simtest.estimators.state_space.states import (
    factorise_states,
    linearise,
    solve_states,
    weigh_observations,
)

_NUDGES = (2.0**-25, 2.0**-22)  # for differences on one side, and on both


@inlined
def _at_observation(model: StateSpaceArrays, row: int, at: int) -> Lanes:
    before = model.yearly[row, model.year[at]]
    if model.time[at] == 0:
        return before
    return before + model.time[at] * (model.yearly[row, model.year[at] + 1] - before)


@inlined
def residual(model: StateSpaceArrays, point: LaneArray, at: int) -> Lanes:
    """ln(observed / predicted)."""
    seen = model.observed[at] - (point[model.q_at[at]] + point[CAPACITY])
    return seen - _at_observation(model, STATE, at)


@helper
def likelihood(model: StateSpaceArrays, point: LaneArray) -> Lanes:
    """Minus its logarithm, apart from constants, at the states that were just found."""
    total = spread(0.0)
    for year in range(model.years + 1):
        force, shrink = model.yearly[FORCE, year], model.yearly[SHRINK, year]
        total += model.variances[PROCESS] * force * force - log(shrink)
    for at in range(len(model.year)):
        error, inverse = residual(model, point, at), model.inverse_variance[at]
        total += model.weight[at] * (error * error * inverse - log(inverse))
    return 0.5 * total + fold_penalty(model)


@helper
def _adjoint(model: StateSpaceArrays, rate: Lanes, shape: Lanes) -> None:
    """Solve for the determinant's gradient by the states and the forces.

    VARIANCE is filled on the way: the diagonal of the inverse of H, unless a fold is penalised.
    """
    yearly, process = model.yearly, model.variances[PROCESS]
    variance = process * yearly[COUNTED_SHRINK, 0]
    yearly[BY_FORCE, 0], yearly[BY_STATE, model.years] = 0.0, 0.0
    for year in range(model.years):
        first, second, carry = yearly[FIRST, year], yearly[SECOND, year], yearly[CARRY, year]
        third = yearly[HARVEST, year] - rate * shape * shape * yearly[POWER, year]
        bend = second - first * first
        twist = third * yearly[INVERSE, year] - first * (second + 2.0 * bend)
        yearly[BY_STATE, year] = variance * (
            yearly[FEEDBACK, year] * bend - 0.5 * yearly[FORCE, year + 1] * twist
        )
        yearly[BY_FORCE, year + 1] = -0.5 * variance * bend
        yearly[VARIANCE, year] = variance
        variance = process * yearly[COUNTED_SHRINK, year + 1] + carry * carry * variance
    yearly[VARIANCE, model.years] = variance
    solve_states(model, process)


@inlined
def _surplus_by_shape(state: Lanes, power: Lanes, surplus: Lanes, shape: Lanes) -> Lanes:
    t = shape * state
    series = 1 / 30 + t * (1 / 144 + t * (1 / 840 + t * (1 / 5760 + t * (1 / 45360))))
    series = -state * state * (1 / 2 + t * (1 / 3 + t * (1 / 8 + t * series)))
    return where(abs(t) < 0.05, series, (state * power + surplus) * (-1.0 / shape))


@helper
def _gradient(model: StateSpaceArrays, point: LaneArray, row: int) -> None:
    yearly, gradient = model.yearly, model.gradient
    rate, shape = exp(point[RATE]), exp(point[SHAPE]) - 1.0
    fold_penalty(model)
    _adjoint(model, rate, shape)
    by_rate, by_capacity, by_shape, by_process = spread(0.0), spread(0.0), spread(0.0), spread(0.0)
    for year in range(model.years):
        force, first, power = yearly[FORCE, year + 1], yearly[FIRST, year], yearly[POWER, year]
        variance, feedback = yearly[VARIANCE, year], yearly[FEEDBACK, year]
        # How the objective changes with G and its two derivatives by the state, each times G.
        on_second = -0.5 * variance * force
        on_first = variance * feedback - yearly[BY_STATE, year] * force - 2.0 * on_second * first
        on_growth = -force - yearly[BY_FORCE, year + 1] - on_first * first
        on_growth -= on_second * yearly[SECOND, year]
        inverse, surplus = yearly[INVERSE, year], yearly[SURPLUS, year]
        on_power = (on_first + shape * on_second) * power
        by_rate += inverse * (on_growth * surplus - on_power)
        by_capacity += inverse * yearly[HARVEST, year] * (on_growth - on_first + on_second)
        if not model.is_schaefer:
            state = yearly[STATE, year]
            change = on_growth * _surplus_by_shape(state, power, surplus, shape)
            by_shape += inverse * (change - state * on_power - on_second * power)
        by_process -= variance * feedback * feedback
    for year in range(model.years + 1):
        force = yearly[FORCE, year]
        by_process += yearly[STIFFNESS, year] * yearly[COUNTED_SHRINK, year]
        by_process -= force * (force + 2.0 * yearly[BY_FORCE, year])
    for place in range(PROCESS, model.system.size):
        gradient[row, place] = 0.0
    for at in range(len(model.year)):
        year, late = model.year[at], model.time[at]
        variance = yearly[VARIANCE, year]
        if late > 0:
            variance *= (1 - late) * (1 - late + 2 * late * yearly[CARRY, year])
            variance += late * late * yearly[VARIANCE, year + 1]
        error, shift = residual(model, point, at), _at_observation(model, BY_STATE, at)
        inverse = model.inverse_variance[at]
        precision = model.weight[at] * inverse
        gradient[row, model.q_at[at]] += precision * (shift - error)
        squares = error * (error - 2.0 * shift) + variance
        gradient[row, model.sigma_at[at]] += precision * (1.0 - squares * inverse)
    gradient[row, PROCESS] = by_process
    for place in range(PROCESS, model.first_q):
        gradient[row, place] *= model.variances[place]
    for place in range(model.first_q, model.system.size):
        by_capacity += gradient[row, place]
    gradient[row, RATE], gradient[row, CAPACITY] = rate * by_rate, by_capacity
    gradient[row, DEPLETION] = -yearly[FORCE, 0] - yearly[BY_FORCE, 0]
    gradient[row, SHAPE] = rate * (1.0 + shape) * by_shape


@inlined
def _growth_by(
    model: StateSpaceArrays, place: int, year: int, rate: Lanes, shape: Lanes
) -> tuple[Lanes, Lanes]:
    """How G, and its derivative by the state, change with one of the curve's parameters."""
    power, surplus = model.yearly[POWER, year], model.yearly[SURPLUS, year]
    if place == RATE:
        return rate * surplus, -rate * power
    if place == CAPACITY:
        return model.yearly[HARVEST, year], -model.yearly[HARVEST, year]
    state, scale = model.yearly[STATE, year], rate * (1.0 + shape)
    return scale * _surplus_by_shape(state, power, surplus, shape), -scale * state * power


@helper
def _follow(model: StateSpaceArrays, point: LaneArray, place: int) -> None:
    """How the best states and their forces follow one parameter."""
    yearly, process = model.yearly, model.variances[PROCESS]
    for year in range(model.years + 1):
        yearly[BY_STATE, year] = 0.0
        yearly[BY_FORCE, year] = (
            -2.0 * process * yearly[FORCE, year] if place == PROCESS else spread(0.0)
        )
    if place == DEPLETION:
        yearly[BY_FORCE, 0] = -1.0
    elif place < PROCESS:
        rate, shape = exp(point[RATE]), exp(point[SHAPE]) - 1.0
        for year in range(model.years):
            growth, slope = _growth_by(model, place, year, rate, shape)
            inverse = yearly[INVERSE, year]
            yearly[BY_FORCE, year + 1] = -growth * inverse
            yearly[BY_STATE, year] = (
                (yearly[FIRST, year] * growth - slope) * inverse * yearly[FORCE, year + 1]
            )
    for at in range(len(model.year) if place == CAPACITY or place > PROCESS else 0):
        inverse = model.inverse_variance[at]
        push = model.weight[at] * inverse
        if place == model.sigma_at[at]:
            push *= 2.0 * model.variances[place] * inverse * residual(model, point, at)
        elif place != CAPACITY and place != model.q_at[at]:
            continue
        yearly[BY_STATE, model.year[at]] += (1 - model.time[at]) * push
        if model.time[at] > 0:
            yearly[BY_STATE, model.year[at] + 1] += model.time[at] * push
    solve_states(model, process)
    for year in range(model.years + 1):
        model.sensitivity[place, year] = yearly[BY_STATE, year]
        model.force_sensitivity[place, year] = yearly[BY_FORCE, year]


@helper
def _nudged_gradient(
    model: StateSpaceArrays, point: LaneArray, place: int, nudge: float, reweigh: bool, row: int
) -> None:
    yearly, value = model.yearly, point[place]
    point[place] = value + nudge
    if reweigh:
        weigh_observations(model, point)
    for year in range(model.years + 1):
        yearly[STATE, year] = yearly[BASE_STATE, year] + nudge * model.sensitivity[place, year]
        yearly[FORCE, year] = (
            yearly[BASE_FORCE, year] + nudge * model.force_sensitivity[place, year]
        )
    linearise(model, point)
    factorise_states(model, model.variances[PROCESS], spread(1.0))
    _gradient(model, point, row)
    point[place] = value


@helper
def differentiate(model: StateSpaceArrays, point: LaneArray, sides: int) -> None:
    """Fill the gradient, the Hessian and the sensitivities. It leaves the states nudged.

    Differences on one side will do for a search. Standard errors need both.
    """
    yearly, gradient = model.yearly, model.gradient
    _gradient(model, point, 0)
    for place in model.free:
        _follow(model, point, place)
    for year in range(model.years + 1):
        yearly[BASE_STATE, year] = yearly[STATE, year]
        yearly[BASE_FORCE, year] = yearly[FORCE, year]
    nudge, was_sigma = _NUDGES[sides - 1], False
    for place in model.free:
        is_sigma = PROCESS <= place < model.first_q
        for row in range(1, sides + 1):
            signed = nudge if row == 1 else -nudge
            _nudged_gradient(model, point, place, signed, is_sigma or was_sigma, row)
        was_sigma = is_sigma
        for other in model.free:
            change = gradient[1, other] - gradient[2 if sides == 2 else 0, other]
            model.hessian[place, other] = change * (1 / (sides * nudge))
