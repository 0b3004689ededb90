"""SMPAR's estimates, standard errors and predictions at given parameters."""

import math
from typing import NamedTuple

import numpy as np

from simtest.data.estimates import Series
from simtest.engine.arrays import Floats, Ints, kernel_floats, kernel_ints
from simtest.engine.banded import factorise, invert
from simtest.engine.kernel import helper, inlined, kernel
from simtest.engine.lane_math import exp
from simtest.engine.lanes import WIDTH, LaneArray, Lanes, Mask, spread, sqrt, where
from simtest.estimators.limits import LARGEST_LOG_ERROR
from simtest.estimators.smpar.derivatives import assemble, year_back
from simtest.estimators.smpar.model import (
    FISHING,
    MADE_UP,
    RECRUITS,
    SLOPE,
    SOURCE,
    TOTAL,
    SmparArrays,
)
from simtest.estimators.smpar.objective import (
    evaluate,
    level_of,
    load,
    recruitment_squares,
    terms_of,
    weight_of,
)

ORDER = ("biomass", "spawning_biomass", "recruitment", "fishing_mortality")
_RECRUITMENT, _FISHING = ORDER.index("recruitment"), ORDER.index("fishing_mortality")


class SmparOutput(NamedTuple):
    """What the model gives for each data set."""

    estimate: Floats  # [quantity in ORDER, data set, year]
    se: Floats
    log_predicted: Floats  # [data set, observation]
    parameters: Floats  # as evaluating left them
    objective: Floats
    scale_error: Floats  # the standard error of mean ln R
    log_spread: Floats  # the standard deviation of ln R

    def series(self, name: str) -> Series:
        return Series(self.estimate[ORDER.index(name)], self.se[ORDER.index(name)])

    def put(self, rows: Ints, new: "SmparOutput") -> None:
        """Replace these data sets' rows."""
        self.estimate[:, rows], self.se[:, rows] = new.estimate, new.se
        for kept, table in zip(self[2:], new[2:], strict=True):
            kept[rows] = table


class _InLanes(NamedTuple):
    point: LaneArray
    estimate: LaneArray  # [quantity, year]
    se: LaneArray
    totals: LaneArray  # the objective, the scale's error and the spread


def report(
    model: SmparArrays, points: Floats, rows: Ints | None = None, *, objective_only: bool = False
) -> SmparOutput:
    """Evaluate the data sets, or these rows, at `points`. The last factors stay in the model."""
    count, quantities = len(points), len(ORDER)
    out = SmparOutput(
        np.empty((quantities, count, model.years)),
        np.empty((quantities, count, model.years)),
        np.empty((count, len(model.observations))),
        np.empty((count, model.system.size - 1)),
        *np.empty((3, count)),
    )
    estimate, se = (LaneArray(quantities, model.years) for _ in range(2))
    lanes = _InLanes(LaneArray(points.shape[1]), estimate, se, LaneArray(3))
    rows = kernel_ints(np.arange(count) if rows is None else rows)
    _fill(model, rows, kernel_floats(points), lanes, out, objective_only)
    return out


@inlined
def _log_variance(model: SmparArrays, signal: int, level: Lanes) -> Lanes:
    yearly, inverse, gradient = model.yearly, model.system.inverse, model.gradient
    now, first, count = terms_of(model, signal)
    scale = 1.0 / level
    share = weight_of(model, first) * yearly[now, TOTAL] * scale
    gradient[0] = share - model.times[signal] * yearly[now, SLOPE]
    tail, variance = 1.0 - share, gradient[0] * gradient[0] * inverse[now - 1, 0]
    for lag in range(1, min(count, now)):
        change, _, scale, tail = year_back(
            yearly, now - lag, weight_of(model, first + lag), scale, tail
        )
        shared = spread(0.0)
        for nearer in range(lag):
            shared += gradient[nearer] * inverse[now - 1 - lag, lag - nearer]
        variance += change * (change * inverse[now - 1 - lag, 0] + 2.0 * shared)
        gradient[lag] = change
    return variance


@inlined
def _error(value: Lanes, log_variance: Lanes, usable: Mask) -> Lanes:
    known = usable & (log_variance > 0.0) & (log_variance < LARGEST_LOG_ERROR**2)
    return where(known, value * sqrt(log_variance), math.nan)


@helper
def _fill_series(model: SmparArrays, definite: Mask, out: _InLanes) -> None:
    yearly, inverse = model.yearly, model.system.inverse
    # Where b has sunk out of sight, the first year's biomass would seem to be known exactly.
    sees_first = definite & (inverse[0, 0] < LARGEST_LOG_ERROR**2)
    for year in range(model.years):
        now, first_signal = MADE_UP + year, model.seen + 2 * year
        fishing, recruits = yearly[now, FISHING], yearly[now, RECRUITS]
        alive = exp(-model.times[first_signal] * (fishing + model.loss))
        for quantity in range(2):
            level = level_of(model, first_signal + quantity)
            value = where(level <= 0.0, 0.0, level * alive)
            variance = _log_variance(model, first_signal + quantity, level)
            out.estimate[quantity, year] = value
            out.se[quantity, year] = _error(value, variance, definite if year > 0 else sees_first)
        own, before = model.recruitment_gradient[year, 0], model.recruitment_gradient[year, 1]
        variance = own * own * inverse[1 + year, 0]
        variance += before * (before * inverse[year, 0] + 2.0 * own * inverse[year, 1])
        out.estimate[_RECRUITMENT, year] = recruits
        out.se[_RECRUITMENT, year] = _error(recruits, variance, definite)
        change = yearly[now, SLOPE] / fishing  # without a catch F is 0, and its error missing
        out.estimate[_FISHING, year] = fishing
        out.se[_FISHING, year] = _error(fishing, change * change * inverse[1 + year, 0], definite)


@helper
def _hand_in(model: SmparArrays, lanes: _InLanes, lane: int, row: int, out: SmparOutput) -> None:
    out.scale_error[row] = lanes.totals[1, lane]
    out.log_spread[row] = lanes.totals[2, lane]
    for unknown in range(model.system.size - 1):
        out.parameters[row, unknown] = lanes.point[unknown, lane]
    for at in range(len(model.observations)):
        out.log_predicted[row, model.observations[at, SOURCE]] = (
            model.observed[at, lane] - model.residuals[at, lane] + model.fixed_log_q[at]
        )
    for quantity in range(len(out.estimate)):
        for year in range(model.years):
            out.estimate[quantity, row, year] = lanes.estimate[quantity, year, lane]
            out.se[quantity, row, year] = lanes.se[quantity, year, lane]


@kernel
def _fill(
    model: SmparArrays,
    rows: Ints,
    points: Floats,
    lanes: _InLanes,
    out: SmparOutput,
    objective_only: bool,
) -> None:
    system, point = model.system, lanes.point
    for first in range(0, len(points), WIDTH):
        used = min(WIDTH, len(points) - first)
        for lane in range(used):
            load(model, lane, rows[first + lane])
            for unknown in range(points.shape[1]):
                point[unknown, lane] = points[first + lane, unknown]
        lanes.totals[0] = evaluate(model, point)
        for lane in range(used):
            out.objective[first + lane] = lanes.totals[0, lane]
        if objective_only:
            continue
        assemble(model, point, spread(1.0))
        definite = factorise(system, spread(0.0))
        invert(system)
        lanes.totals[1] = sqrt(system.inverse[system.size - 1, 0])
        lanes.totals[2] = sqrt(recruitment_squares(model, point) / model.years)
        _fill_series(model, definite, lanes)
        for lane in range(used):
            _hand_in(model, lanes, lane, first + lane, out)
