"""The production model's biomass and objective, over lanes.

A year is B' = B (1 + r phi) - C, where phi = (1 - (B / K)^p) / p.
"""

import math
from typing import NamedTuple

from simtest.engine.arrays import Floats, Ints
from simtest.engine.banded import System
from simtest.engine.kernel import helper, inlined
from simtest.engine.lane_math import exp, larger, log
from simtest.engine.lanes import LaneArray, Lanes, spread, where
from simtest.estimators.limits import HOLD_PRECISION, MAX_RATE
from simtest.estimators.prior_kernels import PriorArrays, load_priors, prior_squares

RATE, CAPACITY, INITIAL, SHAPE = range(4)
LEAST_VARIANCE = 1e-8
# Data that show no ceiling send K to infinity, in Fox's model too slowly ever to settle. Once
# ln(K / B[1]) passes this, a slight penalty stops it, and still leaves K plainly unidentified.
FREE_HEADROOM, HEADROOM_PRECISION = 10.0, 1e-4
# The rows of `ProductionArrays.yearly`. GROWTH is r phi, and BY_DEPLETION its slope by ln(B / K).
# SHRINKAGE is B over the next year's B. PULL is minus the objective's slope by ln B. Its Hessian
# by ln B has WEIGHT on each year, less SHARED on the change from that year to the next.
CATCH, LOG_BIOMASS, HARVEST, GROWTH, BY_DEPLETION, SHRINKAGE, PULL, WEIGHT, SHARED = range(9)
YEARLY_ROWS = 9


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
    slopes: LaneArray  # of ln B, [year, parameter]
    gradient: LaneArray  # one index's part of minus the gradient
    plain_passes: float  # that a search makes before its steps bend: see `valley`
    passes: LaneArray  # that each search has made
    is_anchored: LaneArray  # 1 once the next two are filled
    anchor: LaneArray  # the last accepted point
    anchor_path: LaneArray  # there: [year, parameter] as `slopes`, and in a last column ln B
    system: System


@helper
def load(model: ProductionArrays, lane: int, row: int) -> None:
    """Put a data set into a lane."""
    for year in range(model.years):
        model.yearly[CATCH, year, lane] = model.catches[row if len(model.catches) > 1 else 0, year]
    for at in range(len(model.year)):
        model.observed[at, lane] = model.log_values[row, at]
    if model.held >= 0:
        model.observed[len(model.year), lane] = model.targets[row]
    if model.shape_precision > 0:
        model.observed[len(model.year) + 1, lane] = model.shape_medians[row]
    load_priors(model.priors, lane, row)
    model.passes[0, lane], model.is_anchored[0, lane] = 0.0, 0.0


@inlined
def shape_shortfall(model: ProductionArrays, point: LaneArray) -> Lanes:
    """How far ln(1 + p) lies below its prior's median."""
    return model.observed[len(model.year) + 1] - log(1.0 + exp(point[SHAPE]))


@inlined
def shape_at(model: ProductionArrays, point: LaneArray) -> Lanes:
    """p, fixed or estimated."""
    return exp(point[SHAPE]) if model.dynamic > SHAPE else spread(model.shape)


@inlined
def excess_headroom(point: LaneArray) -> Lanes:
    """The part of ln(K / B[1]) that is penalised."""
    return larger(point[CAPACITY] - point[INITIAL] - FREE_HEADROOM, 0.0)


@inlined
def crowding(
    model: ProductionArrays, depletion: Lanes, log_depletion: Lanes, shape: Lanes
) -> tuple[Lanes, Lanes]:
    """(B / K)^p and phi. Schaefer's and Fox's need no power, which takes most of a year's time."""
    if model.dynamic == SHAPE and model.shape == 1:
        return depletion, 1.0 - depletion
    if model.dynamic == SHAPE and model.shape == 0:
        return spread(1.0), -log_depletion
    t = shape * log_depletion
    power = exp(t)
    series = -log_depletion * (1.0 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120)))))
    return power, where(abs(t) < 3e-3, series, (1.0 - power) * (1.0 / shape))


@helper
def _project(model: ProductionArrays, point: LaneArray) -> Lanes:
    """Run the biomass forward; return its logarithm after the last catch."""
    yearly, rate, shape = model.yearly, exp(point[RATE]), shape_at(model, point)
    rate = where(rate > MAX_RATE, math.nan, rate)
    inverse_capacity = exp(-point[CAPACITY])
    if model.is_tied:
        point[INITIAL] = point[CAPACITY] + model.log_depletion
    log_biomass, biomass = point[INITIAL], exp(point[INITIAL])
    inverse_biomass = 1.0 / biomass
    for year in range(model.years):
        power, phi = crowding(
            model, biomass * inverse_capacity, log_biomass - point[CAPACITY], shape
        )
        after = biomass * (1.0 + rate * phi) - yearly[CATCH, year]
        yearly[LOG_BIOMASS, year] = log_biomass
        yearly[HARVEST, year] = yearly[CATCH, year] * inverse_biomass
        yearly[GROWTH, year] = rate * phi
        yearly[BY_DEPLETION, year] = -rate * power
        inverse_biomass = 1.0 / after
        yearly[SHRINKAGE, year] = biomass * inverse_biomass
        biomass, log_biomass = after, log(after)
    yearly[LOG_BIOMASS, model.years] = log_biomass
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
                pull = pull * larger(squares * (1 / precision), LEAST_VARIANCE)
            best = (total + pull * priors.loaded[prior]) / (pull + precision)
    return best


@helper
def evaluate(model: ProductionArrays, point: LaneArray) -> Lanes:
    """The objective; NaN where the stock runs out or r is too large."""
    objective = 0.0 * _project(model, point) + model.constant
    objective += 0.5 * HEADROOM_PRECISION * excess_headroom(point) * excess_headroom(point)
    for index in range(len(model.offset)):
        own = range(model.first_observation[index], model.first_observation[index + 1])
        total, precision = spread(0.0), 0.0
        for at in own:
            before = model.yearly[LOG_BIOMASS, model.year[at]]
            error = model.observed[at] - before
            if model.time[at] != 0:
                error -= model.time[at] * (model.yearly[LOG_BIOMASS, model.year[at] + 1] - before)
            total += model.precision[at] * error
            model.residuals[at] = error
            precision += model.precision[at]
        unknown, log_q = model.offset[index], spread(0.0)
        if unknown >= 0:
            if model.concentrate and unknown != model.held:
                point[unknown] = _best_log_q(model, point, index, total, precision)
            log_q = point[unknown]
        squares = spread(0.0)
        for at in own:
            error = model.residuals[at] - log_q
            squares += model.precision[at] * error * error
            model.residuals[at] = error
        model.inverse_variance[index] = 1.0
        if model.free_variance[index] > 0:
            variance = larger(squares * (1 / precision), LEAST_VARIANCE)
            model.inverse_variance[index] = 1.0 / variance
            objective += 0.5 * model.free_variance[index] * log(variance)
        objective += 0.5 * squares * model.inverse_variance[index]
    if model.held >= 0:
        error = model.observed[len(model.year)] - point[model.held]
        objective += 0.5 * HOLD_PRECISION * error * error
    if model.shape_precision > 0:
        error = shape_shortfall(model, point)
        objective += 0.5 * model.shape_precision * error * error
    return objective + 0.5 * prior_squares(model.priors, point)
