"""Steps that bend with the objective's valley, over lanes.

Where the catches take nearly all the growth, a slight change in B[1] decides whether the stock
booms or runs out. The objective is then a narrow, curved valley, along which straight steps must
be tiny. So a search that has gone on for long moves ln B[1] of each trial point, until the
biomass is as near as can be to the course that the step's slopes foretold. The move is of the
second order in the step, so the optima are the same.
"""

from simtest.engine.kernel import helper, inlined
from simtest.engine.lane_math import exp, log
from simtest.engine.lanes import LaneArray, Lanes, Mask, any_lane, spread, where
from simtest.estimators.production.objective import (
    CAPACITY,
    CATCH,
    INITIAL,
    LOG_BIOMASS,
    PULL,
    RATE,
    SHAPE,
    ProductionArrays,
    crowding,
    evaluate,
    shape_at,
)

_LEVEL = SHAPE  # the column of `anchor_path` that follows the slopes; the shape is fixed


@inlined
def _is_long(model: ProductionArrays) -> Mask:
    return model.passes[0] >= model.plain_passes


@helper
def remember(model: ProductionArrays, point: LaneArray, accepted: Mask) -> None:
    """Keep the course and its slopes, where a long search has accepted the point."""
    keep, path = accepted & _is_long(model), model.anchor_path
    model.passes[0] += 1.0
    if not any_lane(keep):
        return
    model.is_anchored[0] = where(keep, 1.0, model.is_anchored[0])
    for i in range(SHAPE):
        model.anchor[i] = where(keep, point[i], model.anchor[i])
    for year in range(model.years + 1):
        path[year, _LEVEL] = where(keep, model.yearly[LOG_BIOMASS, year], path[year, _LEVEL])
        for i in range(SHAPE):
            path[year, i] = where(keep, model.slopes[year, i], path[year, i])


@inlined
def _foretold(model: ProductionArrays, point: LaneArray, year: int) -> Lanes:
    log_biomass = model.anchor_path[year, _LEVEL]
    for i in range(SHAPE):
        log_biomass += model.anchor_path[year, i] * (point[i] - model.anchor[i])
    return log_biomass


@helper
def _bend(model: ProductionArrays, point: LaneArray) -> Lanes:
    """The change in ln B[1], by least squares on the dynamics made linear about that course."""
    rate, shape, inverse_capacity = exp(point[RATE]), shape_at(model, point), exp(-point[CAPACITY])
    log_biomass, biomass = point[INITIAL], exp(point[INITIAL])
    # As shares of the foretold biomass: how far the true one strays, and its slope by B[1].
    stray, slope = spread(0.0), spread(1.0)
    products, squares = spread(0.0), spread(1.0)
    for year in range(model.years):
        power, phi = crowding(
            model, biomass * inverse_capacity, log_biomass - point[CAPACITY], shape
        )
        log_biomass = _foretold(model, point, year + 1)
        grown, after = biomass * (1.0 + rate * phi), exp(log_biomass)
        inverse = 1.0 / after
        carried = (grown - biomass * rate * power) * inverse
        stray = carried * stray + (grown - model.yearly[CATCH, year] - after) * inverse
        slope, biomass = carried * slope, after
        products, squares = products + slope * stray, squares + slope * slope
    return log(1.0 - products / squares)


@helper
def evaluate_bent(model: ProductionArrays, point: LaneArray) -> Lanes:
    """The objective at a trial point, which is first moved if its search is a long one."""
    is_anchored = model.is_anchored[0] > 0.0
    if any_lane(is_anchored):
        point[INITIAL] = where(is_anchored, point[INITIAL] + _bend(model, point), point[INITIAL])
    return evaluate(model, point)


@helper
def allow_for_bend(model: ProductionArrays) -> None:
    """Make the Hessian that along bent steps: the bend takes up the pull that acts on B[1]."""
    is_long, yearly, squares = _is_long(model), model.yearly, spread(0.0)
    if not any_lane(is_long):
        return
    for year in range(model.years + 1):
        squares += model.slopes[year, INITIAL] * model.slopes[year, INITIAL]
    share = model.system.vector[INITIAL] / squares
    for year in range(model.years + 1):
        taken = where(is_long, share * model.slopes[year, INITIAL], 0.0)
        yearly[PULL, year] -= taken
