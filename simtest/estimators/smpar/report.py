"""SMPAR's estimates, standard errors and predictions at given parameters."""

import math
from typing import NamedTuple

import numpy as np

from simtest.engine.arrays import Floats, kernel_floats
from simtest.engine.banded import factorise, invert
from simtest.engine.kernel import helper, kernel
from simtest.engine.lane_math import exp
from simtest.engine.lanes import WIDTH, LaneArray, Lanes, spread, sqrt, where
from simtest.estimators.limits import LARGEST_LOG_ERROR
from simtest.estimators.smpar.derivatives import assemble, differentiate, reach
from simtest.estimators.smpar.model import FISHING, REPORTED, SLOPE, SOURCE, YEAR, SmparArrays
from simtest.estimators.smpar.objective import evaluate, load, measure, observations_of, residual

ORDER = ("recruitment", "biomass", "spawning_biomass", "fishing_mortality")


class SmparOutput(NamedTuple):
    """What the model gives for each data set."""

    estimate: Floats  # [quantity in ORDER, data set, year]
    se: Floats
    residuals: Floats  # [data set, observation]
    parameters: Floats  # as evaluating left them
    objective: Floats
    scale_error: Floats  # the standard error of mean ln R


def report(model: SmparArrays, points: Floats, *, objective_only: bool = False) -> SmparOutput:
    """Evaluate each data set at its row of `points`. The last ones' factors stay in the model."""
    count, shape = len(points), (len(ORDER), len(points), model.years)
    residuals, parameters = (
        np.empty(model.log_values.shape),
        np.empty((count, model.system.size - 1)),
    )
    filled = SmparOutput(
        np.empty(shape), np.empty(shape), residuals, parameters, *np.empty((2, count))
    )
    _fill(
        model,
        kernel_floats(points),
        LaneArray(points.shape[1]),
        LaneArray(2),
        filled,
        objective_only,
    )
    return filled


@helper
def _log_error(model: SmparArrays, signal: int) -> Lanes:
    newest, gradient = 1 + model.signals[signal, YEAR], model.gradient
    differentiate(model, signal, spread(0.0))
    variance = spread(0.0)
    for lag in range(reach(model, signal)):
        total = gradient[0, lag] * model.system.inverse[newest - lag, 0]
        for nearer in range(lag):
            total += 2.0 * gradient[0, nearer] * model.system.inverse[newest - lag, lag - nearer]
        variance += gradient[0, lag] * total
    return sqrt(variance)


@kernel
def _fill(
    model: SmparArrays,
    points: Floats,
    point: LaneArray,
    pair: LaneArray,
    out: SmparOutput,
    objective_only: bool,
) -> None:
    system = model.system
    for first in range(0, len(points), WIDTH):
        used = min(WIDTH, len(points) - first)
        for lane in range(used):
            load(model, lane, first + lane)
            for unknown in range(points.shape[1]):
                point[unknown, lane] = points[first + lane, unknown]
        pair[0] = evaluate(model, point)
        for lane in range(used):
            out.objective[first + lane] = pair[0, lane]
        if objective_only:
            continue
        assemble(model, point, spread(1.0))
        definite = factorise(system, spread(0.0))
        invert(system)
        pair[1] = sqrt(system.inverse[system.size - 1, 0])
        for lane in range(used):
            out.scale_error[first + lane] = pair[1, lane]
            for unknown in range(system.size - 1):
                out.parameters[first + lane, unknown] = point[unknown, lane]
        for signal in range(len(model.times)):
            for at in observations_of(model, signal):
                if model.observations[at, SOURCE] >= 0:
                    pair[0] = residual(model, point, signal, at)
                    for lane in range(used):
                        out.residuals[first + lane, model.observations[at, SOURCE]] = pair[0, lane]
        for quantity in range(REPORTED + 1):
            for year in range(model.years):
                if quantity < REPORTED:
                    signal = quantity * model.years + year
                    if quantity > 0:
                        measure(model, signal)
                    value = where(model.level[signal] <= 0.0, 0.0, exp(model.log_signal[signal]))
                    log_error = _log_error(model, signal)
                else:
                    value = model.yearly[FISHING, year]
                    # Without a catch F is exactly 0, and this leaves its error missing.
                    log_error = (
                        -model.yearly[SLOPE, year] / value * sqrt(system.inverse[1 + year, 0])
                    )
                if year == 0 and 0 < quantity < REPORTED:
                    # Where b has sunk out of sight, what is left would seem to be known exactly.
                    log_error = where(
                        sqrt(system.inverse[0, 0]) < LARGEST_LOG_ERROR, log_error, math.nan
                    )
                known = definite & (log_error > 0.0) & (log_error < LARGEST_LOG_ERROR)
                pair[0] = value
                pair[1] = where(known, value * log_error, math.nan)
                for lane in range(used):
                    out.estimate[quantity, first + lane, year] = pair[0, lane]
                    out.se[quantity, first + lane, year] = pair[1, lane]
