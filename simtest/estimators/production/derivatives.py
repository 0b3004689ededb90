"""The exact gradient and Hessian of the production model's objective, over lanes.

With u = ln B, a year is u' = u + ln(1 + r phi - C / B). The slopes of u by the parameters are
carried forward. Its second derivatives are never formed: the objective's slope by u is carried
backward instead, and weighs the curvature that each year adds.

Sums for ln r, ln K and ln B[1] are written out (as r, k and b), so that they stay in registers.
"""

import math

from simtest.engine.banded import clear, factorise, pin, slot, solve
from simtest.engine.kernel import helper, inlined
from simtest.engine.lane_math import logistic
from simtest.engine.lanes import LaneArray, Lanes, Mask, spread, where
from simtest.estimators.limits import HOLD_PRECISION, MAX_RATE
from simtest.estimators.prior_kernels import add_priors
from simtest.estimators.production.objective import (
    BY_DEPLETION,
    CAPACITY,
    GROWTH,
    HARVEST,
    HEADROOM_PRECISION,
    INITIAL,
    LEAST_VARIANCE,
    LOG_BIOMASS,
    PULL,
    RATE,
    SHAPE,
    SHARED,
    SHRINKAGE,
    WEIGHT,
    ProductionArrays,
    excess_headroom,
    shape_at,
    shape_shortfall,
)
from simtest.estimators.production.valley import allow_for_bend

_LOG_MAX_RATE = math.log(MAX_RATE)
_NEAR_MAX_RATE = 1e-5


@inlined
def _add(model: ProductionArrays, row: int, column: int, value: Lanes) -> None:
    model.system.matrix[column, slot(model.system, row, column)] += value


@inlined
def _carried(yearly: LaneArray, year: int) -> Lanes:
    """The slope of next year's u by this year's."""
    return 1.0 + yearly[SHRINKAGE, year] * (yearly[BY_DEPLETION, year] + yearly[HARVEST, year])


@inlined
def _by_shape(yearly: LaneArray, year: int, depletion: Lanes) -> Lanes:
    """The slope of r phi by ln p."""
    return depletion * yearly[BY_DEPLETION, year] - yearly[GROWTH, year]


@inlined
def _slope(model: ProductionArrays, at: int, parameter: int) -> Lanes:
    """Of ln B at the time of an observation."""
    year, time = model.year[at], model.time[at]
    return (1 - time) * model.slopes[year, parameter] + time * model.slopes[year + 1, parameter]


@helper
def _carry_slopes(model: ProductionArrays, point: LaneArray) -> None:
    yearly, slopes = model.yearly, model.slopes
    slopes[0, CAPACITY if model.is_tied else INITIAL] = 1.0
    r, k, b = slopes[0, RATE], slopes[0, CAPACITY], slopes[0, INITIAL]
    for year in range(model.years):
        carried, shrinkage = _carried(yearly, year), yearly[SHRINKAGE, year]
        r = carried * r + shrinkage * yearly[GROWTH, year]
        k = carried * k - shrinkage * yearly[BY_DEPLETION, year]
        b = carried * b
        slopes[year + 1, RATE], slopes[year + 1, CAPACITY], slopes[year + 1, INITIAL] = r, k, b
        if model.dynamic > SHAPE:
            by_shape = _by_shape(yearly, year, yearly[LOG_BIOMASS, year] - point[CAPACITY])
            slopes[year + 1, SHAPE] = carried * slopes[year, SHAPE] + shrinkage * by_shape


@helper
def _add_index(model: ProductionArrays, index: int, curvature: Lanes) -> None:
    """Its gradient, its q's part of the Hessian, and its pull and weight on each year's u."""
    system, gradient, unknown = model.system, model.gradient, model.offset[index]
    yearly, slopes = model.yearly, model.slopes
    inverse_variance, zero = model.inverse_variance[index], spread(0.0)
    qr = qk = qb = qp = qq = push_r = push_k = push_b = push_p = push_q = zero
    for at in range(model.first_observation[index], model.first_observation[index + 1]):
        year, time = model.year[at], model.time[at]
        weight = model.precision[at] * inverse_variance
        push = weight * model.residuals[at]
        if time == 0:
            yearly[PULL, year] += push
            yearly[WEIGHT, year] += weight
            r, k, b = slopes[year, RATE], slopes[year, CAPACITY], slopes[year, INITIAL]
        else:
            yearly[PULL, year] += (1 - time) * push
            yearly[PULL, year + 1] += time * push
            yearly[WEIGHT, year] += (1 - time) * weight
            yearly[WEIGHT, year + 1] += time * weight
            yearly[SHARED, year] += time * (1 - time) * weight
            r, k = _slope(model, at, RATE), _slope(model, at, CAPACITY)
            b = _slope(model, at, INITIAL)
        push_r, push_k, push_b = push_r + push * r, push_k + push * k, push_b + push * b
        qr, qk, qb = qr + weight * r, qk + weight * k, qb + weight * b
        qq, push_q = qq + weight, push_q + push
        if model.dynamic > SHAPE:
            p = _slope(model, at, SHAPE)
            qp, push_p = qp + weight * p, push_p + push * p
    gradient[RATE], gradient[CAPACITY], gradient[INITIAL] = push_r, push_k, push_b
    gradient[SHAPE] = push_p
    for i in range(model.dynamic):
        system.vector[i] += gradient[i]
    if unknown >= 0:
        system.vector[unknown] += push_q
        _add(model, unknown, RATE, qr)
        _add(model, unknown, CAPACITY, qk)
        _add(model, unknown, INITIAL, qb)
        if model.dynamic > SHAPE:
            _add(model, unknown, SHAPE, qp)
        _add(model, unknown, unknown, qq)
    if model.free_variance[index] > 0:
        # An estimated sigma grows with the misfit, which flattens the objective along the gradient.
        above_floor = inverse_variance < 1 / LEAST_VARIANCE
        flattening = where(above_floor, curvature * (-2 / model.free_variance[index]), 0.0)
        for i in range(model.dynamic):
            for j in range(i + 1):
                _add(model, i, j, flattening * gradient[i] * gradient[j])
            if unknown >= 0:
                _add(model, unknown, i, flattening * gradient[i] * push_q)
        if unknown >= 0:
            _add(model, unknown, unknown, flattening * push_q * push_q)


@helper
def _add_years(model: ProductionArrays, point: LaneArray, curvature: Lanes) -> None:
    """Each year's weight on its slopes, less the curvature that it adds times all later pulls."""
    yearly, slopes, shape = model.yearly, model.slopes, shape_at(model, point)
    last = model.years
    for i in range(model.dynamic):
        for j in range(i + 1):
            _add(model, i, j, yearly[WEIGHT, last] * slopes[last, i] * slopes[last, j])
    rr = kr = kk = br = bk = bb = spread(0.0)
    later = curvature * yearly[PULL, last]
    for year in range(last - 1, -1, -1):
        r, k, b = slopes[year, RATE], slopes[year, CAPACITY], slopes[year, INITIAL]
        # The slopes of the year's change in u, and that of ln(B / K) by ln K.
        dr, dk = slopes[year + 1, RATE] - r, slopes[year + 1, CAPACITY] - k
        db, depleted = slopes[year + 1, INITIAL] - b, k - 1.0
        # What multiplies the products of the slopes of: that change, u, and ln(B / K).
        shrunk, of_change = later * yearly[SHRINKAGE, year], later - yearly[SHARED, year]
        of_level = yearly[WEIGHT, year] + shrunk * yearly[HARVEST, year]
        of_rate = shrunk * yearly[BY_DEPLETION, year]
        of_depletion = -shape * of_rate
        of_both = of_level + of_depletion
        along_r, along_k = of_both * r - of_rate, of_level * k + of_depletion * depleted
        change_r, change_k = of_change * dr, of_change * dk
        rr += change_r * dr + (along_r - of_rate) * r - shrunk * yearly[GROWTH, year]
        kr += change_k * dr + along_k * r - of_rate * depleted
        kk += change_k * dk + along_k * k - of_depletion * depleted
        br += change_r * db + along_r * b
        bk += change_k * db + along_k * b
        bb += of_change * db * db + of_both * b * b
        if model.dynamic > SHAPE:
            p, depletion = slopes[year, SHAPE], yearly[LOG_BIOMASS, year] - point[CAPACITY]
            dp, mixed = slopes[year + 1, SHAPE] - p, of_depletion * depletion
            of_shape, along_p = shrunk * _by_shape(yearly, year, depletion), of_both * p + mixed
            _add(model, SHAPE, RATE, change_r * dp + along_r * p + mixed * r - of_shape)
            _add(model, SHAPE, CAPACITY, change_k * dp + along_k * p + mixed * depleted)
            _add(model, SHAPE, INITIAL, of_change * dp * db + along_p * b)
            own = of_change * dp * dp + along_p * p
            _add(model, SHAPE, SHAPE, own + mixed * (p + depletion) + of_shape)
        later = curvature * yearly[PULL, year] + _carried(yearly, year) * later
    _add(model, RATE, RATE, rr)
    _add(model, CAPACITY, RATE, kr)
    _add(model, CAPACITY, CAPACITY, kk)
    _add(model, INITIAL, RATE, br)
    _add(model, INITIAL, CAPACITY, bk)
    _add(model, INITIAL, INITIAL, bb)


@helper
def assemble(model: ProductionArrays, point: LaneArray, curvature: Lanes) -> None:
    """Fill the system with the Hessian and minus the gradient at the point just evaluated."""
    system, matrix, yearly = model.system, model.system.matrix, model.yearly
    clear(system)
    excess = excess_headroom(point)
    stiffness = where(excess > 0.0, HEADROOM_PRECISION, 0.0)
    matrix[CAPACITY, 0], matrix[INITIAL, 0] = stiffness, stiffness
    matrix[CAPACITY, slot(system, INITIAL, CAPACITY)] = -stiffness
    system.vector[CAPACITY], system.vector[INITIAL] = -stiffness * excess, stiffness * excess
    if model.is_tied:
        matrix[INITIAL, 0] = 1.0  # nothing depends on it, so it takes no step
    add_priors(model.priors, point, system)
    _carry_slopes(model, point)
    for year in range(model.years + 1):
        yearly[PULL, year], yearly[WEIGHT, year], yearly[SHARED, year] = 0.0, 0.0, 0.0
    for index in range(len(model.offset)):
        _add_index(model, index, curvature)
    allow_for_bend(model)
    _add_years(model, point, curvature)
    if model.held >= 0:
        matrix[model.held, 0] += HOLD_PRECISION
        system.vector[model.held] += HOLD_PRECISION * (
            model.observed[len(model.year)] - point[model.held]
        )
    if model.shape_precision > 0:
        slope, shortfall = logistic(point[SHAPE]), shape_shortfall(model, point)
        pull = model.shape_precision * slope
        system.vector[SHAPE] += pull * shortfall
        matrix[SHAPE, 0] += pull * (slope - curvature * shortfall * (1.0 - slope))
    pin(system, model.fixed)


@helper
def newton_step(
    model: ProductionArrays, point: LaneArray, curvature: Lanes, damping: Lanes, step: LaneArray
) -> tuple[Lanes, Mask]:
    """The Newton step from the point just evaluated, and where it is of any use."""
    assemble(model, point, curvature)
    would_rise = model.system.vector[RATE] > 0.0
    definite = factorise(model.system, damping)
    decrement = solve(model.system)
    # A search that presses on the largest r would creep up to it for scores of passes. It stands
    # still instead, which ends its damping, and stalls unless an undamped step leads away.
    gap = _LOG_MAX_RATE - point[RATE]
    is_pressing = would_rise & (gap < _NEAR_MAX_RATE) & (model.system.vector[RATE] > gap)
    for unknown in range(model.system.size):
        step[unknown] = where(is_pressing, 0.0, model.system.vector[unknown])
    return where(is_pressing, 0.0, decrement), definite & ~(is_pressing & (damping == 0.0))
