"""The production model's biomass, residuals and standard errors at given points, over lanes."""

import math
from typing import NamedTuple

from simtest.engine.arrays import Floats
from simtest.engine.banded import factorise, invert, slot
from simtest.engine.kernel import kernel
from simtest.engine.lane_math import exp
from simtest.engine.lanes import WIDTH, LaneArray, spread, sqrt, where
from simtest.estimators.limits import LARGEST_LOG_ERROR
from simtest.estimators.production.derivatives import assemble
from simtest.estimators.production.objective import LOG_BIOMASS, ProductionArrays, evaluate, load


class ProductionOutput(NamedTuple):
    """What the model gives for each data set."""

    biomass: Floats
    se: Floats
    residuals: Floats
    objective: Floats


@kernel
def fill_report(
    model: ProductionArrays, points: Floats, point: LaneArray, out: ProductionOutput
) -> None:
    """Evaluate each data set at its row of `points`. The last ones' factors stay in the model."""
    system, pair = model.system, model.gradient  # free between assemblies
    least_error = -1.0 if len(model.fixed) else 0.0  # with K fixed, a biomass may be known exactly
    for start in range(0, len(points), WIDTH):
        used = min(WIDTH, len(points) - start)
        for lane in range(used):
            load(model, lane, start + lane)
            for unknown in range(system.size):
                point[unknown, lane] = points[start + lane, unknown]
        objective = evaluate(model, point)
        assemble(model, point, spread(1.0))
        definite = factorise(system, spread(0.0))
        invert(system)
        for unknown in model.fixed:
            system.inverse[unknown, 0] = 0.0
        pair[0] = objective
        for lane in range(used):
            out.objective[start + lane] = pair[0, lane]
            for at in range(len(model.year)):
                out.residuals[start + lane, at] = model.residuals[at, lane]
        for year in range(model.years):
            variance = spread(0.0)
            for i in range(model.dynamic):
                for j in range(i + 1):
                    entry = (1.0 if i == j else 2.0) * system.inverse[j, slot(system, i, j)]
                    variance += entry * model.slopes[year, i] * model.slopes[year, j]
            log_error = sqrt(variance)
            pair[0] = exp(model.yearly[LOG_BIOMASS, year])
            known = definite & (log_error > least_error) & (log_error < LARGEST_LOG_ERROR)
            pair[1] = where(known, pair[0] * log_error, math.nan)
            for lane in range(used):
                out.biomass[start + lane, year] = pair[0, lane]
                out.se[start + lane, year] = pair[1, lane]
