"""The production model's objective, exact derivatives and standard errors, over lanes.

With u = ln B, a year is u' = u + ln(1 + r phi - C / B), where phi = (1 - (B / K)^p) / p. The first
and second derivatives of u by the parameters are carried forward with it.
"""

import math
from typing import NamedTuple

from simtest.engine.arrays import Floats, Ints
from simtest.engine.banded import System, clear, factorise, invert, pin, slot, solve
from simtest.engine.kernel import helper, inlined, kernel
from simtest.engine.lane_math import exp, larger, log, logistic
from simtest.engine.lanes import WIDTH, LaneArray, Lanes, Mask, spread, sqrt, where
from simtest.estimators.limits import HOLD_PRECISION, LARGEST_LOG_ERROR, MAX_RATE
from simtest.estimators.prior_kernels import PriorArrays, add_priors, load_priors, prior_squares

RATE, CAPACITY, INITIAL, SHAPE = range(4)
_LEAST_VARIANCE = 1e-8
# Data that show no ceiling send K to infinity, in Fox's model too slowly ever to settle. Once
# ln(K / B[1]) passes this, a slight penalty stops it, and still leaves K plainly unidentified.
_FREE_HEADROOM, _HEADROOM_PRECISION = 10.0, 1e-4
_CATCH, _LOG_BIOMASS, _HARVEST, _PHI, _POWER = range(5)


class ProductionArrays(NamedTuple):
    """A batch of data sets, and the working memory for the ones that are in the lanes."""

    years: int
    dynamic: int  # parameters of the dynamics: 4 if the shape is estimated, else 3
    shape: float
    is_tied: bool  # whether ln B[1] is no unknown, but follows ln K
    log_depletion: float  # ln(B[1] / K), if it is tied
    fixed: Ints  # ln r or ln K, if they stay where the search starts them
    shape_precision: float  # of the prior on ln(1 + p), or 0
    shape_medians: Floats  # its ln median for each data set
    held: int  # the parameter that a penalty holds at `targets`, or -1
    concentrate: bool  # whether evaluating also sets each free ln q to its best value
    constant: float  # the likelihood's part that no parameter changes
    first_observation: Ints  # of each index, and one more; observations are in order of index
    offset: Ints  # the parameter that is each index's ln q, or -1
    free_variance: Floats  # an index's weight times its count if its sigma is estimated, else 0
    year: Ints
    time: Floats
    precision: Floats
    catches: Floats
    log_values: Floats  # less any fixed ln q
    targets: Floats
    priors: PriorArrays
    yearly: LaneArray
    observed: LaneArray  # with two more rows: the held parameter's target, and the shape's median
    residuals: LaneArray
    inverse_variance: LaneArray  # of each index: 1 unless its sigma is estimated
    first: LaneArray  # [year, parameter]
    second: LaneArray  # [year, parameter, parameter], lower triangle
    scratch: LaneArray
    system: System


class ProductionOutput(NamedTuple):
    """What the model gives for each data set."""

    biomass: Floats
    se: Floats
    residuals: Floats
    objective: Floats


@helper
def load(model: ProductionArrays, lane: int, row: int) -> None:
    """Put a data set into a lane."""
    for year in range(model.years):
        model.yearly[_CATCH, year, lane] = model.catches[row if len(model.catches) > 1 else 0, year]
    for at in range(len(model.year)):
        model.observed[at, lane] = model.log_values[row, at]
    if model.held >= 0:
        model.observed[len(model.year), lane] = model.targets[row]
    if model.shape_precision > 0:
        model.observed[len(model.year) + 1, lane] = model.shape_medians[row]
    load_priors(model.priors, lane, row)


@inlined
def _shape_shortfall(model: ProductionArrays, point: LaneArray) -> Lanes:
    return model.observed[len(model.year) + 1] - log(1.0 + exp(point[SHAPE]))


@inlined
def _shape(model: ProductionArrays, point: LaneArray) -> Lanes:
    return exp(point[SHAPE]) if model.dynamic > SHAPE else spread(model.shape)


@inlined
def _excess_headroom(point: LaneArray) -> Lanes:
    return larger(point[CAPACITY] - point[INITIAL] - _FREE_HEADROOM, 0.0)


@helper
def _project(model: ProductionArrays, point: LaneArray) -> Lanes:
    """Run the biomass forward; return its logarithm after the last catch."""
    rate, shape = exp(point[RATE]), _shape(model, point)
    rate = where(rate > MAX_RATE, math.nan, rate)
    inverse_shape = 1.0 / shape
    if model.is_tied:
        point[INITIAL] = point[CAPACITY] + model.log_depletion
    log_biomass, biomass = point[INITIAL], exp(point[INITIAL])
    for year in range(model.years):
        depletion = log_biomass - point[CAPACITY]
        t = shape * depletion
        power = exp(t)
        series = -depletion * (1.0 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120)))))
        phi = where(abs(t) < 3e-3, series, (1.0 - power) * inverse_shape)
        model.yearly[_LOG_BIOMASS, year] = log_biomass
        model.yearly[_HARVEST, year] = model.yearly[_CATCH, year] / biomass
        model.yearly[_PHI, year] = phi
        model.yearly[_POWER, year] = power
        biomass = biomass * (1.0 + rate * phi) - model.yearly[_CATCH, year]
        log_biomass = log(biomass)
    model.yearly[_LOG_BIOMASS, model.years] = log_biomass
    return log_biomass


@inlined
def _best_log_q(
    model: ProductionArrays, point: LaneArray, index: int, total: Lanes, precision: float
) -> Lanes:
    """With both a prior and an estimated sigma it has no formula, and is only improved on."""
    unknown, priors = model.offset[index], model.priors
    best = total * (1 / precision)
    for prior in range(len(priors.unknown)):
        if priors.unknown[prior] == unknown:
            pull = spread(priors.precision[prior])
            if model.free_variance[index] > 0:
                squares = spread(0.0)
                for at in range(model.first_observation[index], model.first_observation[index + 1]):
                    error = model.residuals[at] - point[unknown]
                    squares += model.precision[at] * error * error
                pull = pull * larger(squares * (1 / precision), _LEAST_VARIANCE)
            best = (total + pull * priors.loaded[prior]) / (pull + precision)
    return best


@helper
def evaluate(model: ProductionArrays, point: LaneArray) -> Lanes:
    """The objective; NaN where the stock runs out or r is too large."""
    objective = 0.0 * _project(model, point) + model.constant
    objective += 0.5 * _HEADROOM_PRECISION * _excess_headroom(point) * _excess_headroom(point)
    for index in range(len(model.offset)):
        own = range(model.first_observation[index], model.first_observation[index + 1])
        total, precision = spread(0.0), 0.0
        for at in own:
            before = model.yearly[_LOG_BIOMASS, model.year[at]]
            after = model.yearly[_LOG_BIOMASS, model.year[at] + 1]
            model.residuals[at] = model.observed[at] - before - model.time[at] * (after - before)
            total += model.precision[at] * model.residuals[at]
            precision += model.precision[at]
        unknown, log_q = model.offset[index], spread(0.0)
        if unknown >= 0:
            if model.concentrate and unknown != model.held:
                point[unknown] = _best_log_q(model, point, index, total, precision)
            log_q = point[unknown]
        squares = spread(0.0)
        for at in own:
            model.residuals[at] -= log_q
            squares += model.precision[at] * model.residuals[at] * model.residuals[at]
        model.inverse_variance[index] = 1.0
        if model.free_variance[index] > 0:
            variance = larger(squares * (1 / precision), _LEAST_VARIANCE)
            model.inverse_variance[index] = 1.0 / variance
            objective += 0.5 * model.free_variance[index] * log(variance)
        objective += 0.5 * squares * model.inverse_variance[index]
    if model.held >= 0:
        error = model.observed[len(model.year)] - point[model.held]
        objective += 0.5 * HOLD_PRECISION * error * error
    if model.shape_precision > 0:
        error = _shape_shortfall(model, point)
        objective += 0.5 * model.shape_precision * error * error
    return objective + 0.5 * prior_squares(model.priors, point)


@helper
def _carry_derivatives(model: ProductionArrays, point: LaneArray) -> None:
    first, second, scratch = model.first, model.second, model.scratch
    rate, shape = exp(point[RATE]), _shape(model, point)
    first[0, CAPACITY if model.is_tied else INITIAL] = 1.0
    for year in range(model.years):
        depletion = model.yearly[_LOG_BIOMASS, year] - point[CAPACITY]
        harvest, growth = model.yearly[_HARVEST, year], rate * model.yearly[_PHI, year]
        by_depletion = -rate * model.yearly[_POWER, year]
        by_shape = depletion * by_depletion - growth
        scale = 1.0 / (1.0 + growth - harvest)
        for i in range(model.dynamic):
            scratch[0, i] = first[year, i] - (1.0 if i == CAPACITY else 0.0)
            scratch[1, i] = by_depletion * scratch[0, i]  # the growth's derivative, r held
            if i == SHAPE:
                scratch[1, i] += by_shape
            change = scratch[1, i] + harvest * first[year, i]
            scratch[2, i] = (change + growth if i == RATE else change) * scale
            first[year + 1, i] = first[year, i] + scratch[2, i]
            for j in range(i + 1):
                bend = shape * by_depletion * scratch[0, i] * scratch[0, j]
                bend += (by_depletion + harvest) * second[year, i, j]
                bend -= harvest * first[year, i] * first[year, j]
                if j == RATE:
                    bend += 2.0 * scratch[1, i] + growth if i == RATE else scratch[1, i]
                if i == SHAPE:
                    mixed = shape * depletion * by_depletion
                    bend += mixed * scratch[0, j]
                    if j == SHAPE:
                        bend += mixed * (scratch[0, i] + depletion) - by_shape
                second[year + 1, i, j] = (
                    second[year, i, j] + bend * scale - scratch[2, i] * scratch[2, j]
                )


@helper
def _assemble(model: ProductionArrays, point: LaneArray, curvature: Lanes) -> None:
    system, scratch, first, second = model.system, model.scratch, model.first, model.second
    matrix = system.matrix
    _carry_derivatives(model, point)
    clear(system)
    excess = _excess_headroom(point)
    stiffness = where(excess > 0.0, _HEADROOM_PRECISION, 0.0)
    matrix[CAPACITY, 0], matrix[INITIAL, 0] = stiffness, stiffness
    matrix[CAPACITY, slot(system, INITIAL, CAPACITY)] = -stiffness
    system.vector[CAPACITY], system.vector[INITIAL] = -stiffness * excess, stiffness * excess
    if model.is_tied:
        matrix[INITIAL, 0] = 1.0  # nothing depends on it, so it takes no step
    add_priors(model.priors, point, system)
    for index in range(len(model.offset)):
        unknown, total = model.offset[index], spread(0.0)
        for i in range(model.dynamic):
            scratch[1, i] = 0.0  # this index's part of minus the gradient
        for at in range(model.first_observation[index], model.first_observation[index + 1]):
            year, time = model.year[at], model.time[at]
            weight = model.precision[at] * model.inverse_variance[index]
            push = weight * model.residuals[at]
            pull = curvature * push
            for i in range(model.dynamic):
                scratch[0, i] = first[year, i] + time * (first[year + 1, i] - first[year, i])
                scratch[1, i] += push * scratch[0, i]
                scaled = weight * scratch[0, i]
                for j in range(i + 1):
                    bend = second[year, i, j]
                    if time > 0:
                        bend += time * (second[year + 1, i, j] - bend)
                    matrix[j, slot(system, i, j)] += scaled * scratch[0, j] - pull * bend
                if unknown >= 0:
                    matrix[i, slot(system, unknown, i)] += scaled
            if unknown >= 0:
                matrix[unknown, 0] += weight
                total += push
        # An estimated sigma grows with the misfit, which flattens the objective along the gradient.
        flattening = spread(0.0)
        if model.free_variance[index] > 0:
            above_floor = model.inverse_variance[index] < 1 / _LEAST_VARIANCE
            flattening = where(above_floor, curvature * (2 / model.free_variance[index]), 0.0)
        for i in range(model.dynamic):
            system.vector[i] += scratch[1, i]
            for j in range(i + 1):
                matrix[j, slot(system, i, j)] -= flattening * scratch[1, i] * scratch[1, j]
            if unknown >= 0:
                matrix[i, slot(system, unknown, i)] -= flattening * scratch[1, i] * total
        if unknown >= 0:
            system.vector[unknown] += total
            matrix[unknown, 0] -= flattening * total * total
    if model.held >= 0:
        matrix[model.held, 0] += HOLD_PRECISION
        system.vector[model.held] += HOLD_PRECISION * (
            model.observed[len(model.year)] - point[model.held]
        )
    if model.shape_precision > 0:
        slope, shortfall = logistic(point[SHAPE]), _shape_shortfall(model, point)
        pull = model.shape_precision * slope
        system.vector[SHAPE] += pull * shortfall
        matrix[SHAPE, 0] += pull * (slope - curvature * shortfall * (1.0 - slope))
    pin(system, model.fixed)


@helper
def newton_step(
    model: ProductionArrays, point: LaneArray, curvature: Lanes, damping: Lanes, step: LaneArray
) -> tuple[Lanes, Mask]:
    """The Newton step from the point just evaluated."""
    _assemble(model, point, curvature)
    definite = factorise(model.system, damping)
    decrement = solve(model.system)
    for unknown in range(model.system.size):
        step[unknown] = model.system.vector[unknown]
    return decrement, definite


@kernel
def fill_report(
    model: ProductionArrays, points: Floats, point: LaneArray, out: ProductionOutput
) -> None:
    """Evaluate each data set at its row of `points`. The last ones' factors stay in the model."""
    system, pair = model.system, model.scratch
    least_error = -1.0 if len(model.fixed) else 0.0  # with K fixed, a biomass may be known exactly
    for start in range(0, len(points), WIDTH):
        used = min(WIDTH, len(points) - start)
        for lane in range(used):
            load(model, lane, start + lane)
            for unknown in range(system.size):
                point[unknown, lane] = points[start + lane, unknown]
        objective = evaluate(model, point)
        _assemble(model, point, spread(1.0))
        definite = factorise(system, spread(0.0))
        invert(system)
        for unknown in model.fixed:
            system.inverse[unknown, 0] = 0.0
        pair[0, 0] = objective
        for lane in range(used):
            out.objective[start + lane] = pair[0, 0, lane]
            for at in range(len(model.year)):
                out.residuals[start + lane, at] = model.residuals[at, lane]
        for year in range(model.years):
            variance = spread(0.0)
            for i in range(model.dynamic):
                for j in range(i + 1):
                    entry = (1.0 if i == j else 2.0) * system.inverse[j, slot(system, i, j)]
                    variance += entry * model.first[year, i] * model.first[year, j]
            log_error = sqrt(variance)
            pair[0, 0] = exp(model.yearly[_LOG_BIOMASS, year])
            known = definite & (log_error > least_error) & (log_error < LARGEST_LOG_ERROR)
            pair[0, 1] = where(known, pair[0, 0] * log_error, math.nan)
            for lane in range(used):
                out.biomass[start + lane, year] = pair[0, 0, lane]
                out.se[start + lane, year] = pair[0, 1, lane]
