"""What follows from given parameters: the stock, its series, and their standard errors."""

from typing import NamedTuple

import numpy as np

from simtest.engine.arrays import Floats, kernel_floats
from simtest.engine.kernel import helper, inlined, kernel
from simtest.engine.lanes import WIDTH, LaneArray, Lanes, spread, sqrt, where
from simtest.estimators.catch_at_age.arrays import (
    CURVE,
    UNFISHED,
    AgeModel,
    first_fleet,
)
from simtest.estimators.catch_at_age.covariance import carry, extend, variance_of
from simtest.estimators.catch_at_age.information import (
    fill_row,
    fill_shares,
    fill_slopes,
)
from simtest.estimators.catch_at_age.objective import evaluate, load
from simtest.estimators.catch_at_age.sweep import run_forward, step_into, sweep_back

BIOMASS, SPAWNING, RECRUITMENT, FISHING = range(4)  # the series, in the order of the quantities
# Of the search's ridge: it keeps a parameter that nothing informs from spoiling the others' errors.
_RIDGE_SHARE = 1e-4


class Counting(NamedTuple):
    """How the series are defined."""

    weight: Floats  # [year, age]
    mean_f: Floats  # each age's share in the mean F; all 0 for the full F


class AgeOutput(NamedTuple):
    """Each table is [data set, ...], and is empty unless it was asked for."""

    objective: Floats
    decrement: Floats  # twice the fall that a further step promises; with the errors
    residual: Floats  # [signal]
    start_residual: Floats  # [cohort]
    series: Floats  # [series, year]
    log_variance: Floats  # [series, year]
    numbers: Floats  # [year + 1, age]; the recruits of the extra year are 0
    fishing: Floats  # [year, fleet], on the scale of `curves`
    curves: Floats  # [curve, age]
    peaks: Floats  # [curve]
    unfished: Floats  # S0
    fish: Floats  # [signal, age]
    root: Floats  # [parameter, parameter]: its transpose times itself is the covariance


class _Scratch(NamedTuple):
    point: LaneArray
    scalars: LaneArray  # the objective and the decrement
    series: LaneArray
    log_variance: LaneArray
    covariance: LaneArray  # of one year's variables


def report(
    model: AgeModel,
    counting: Counting,
    parameters: Floats,
    *,
    errors: bool = False,
    stock: bool = False,
    fish: bool = False,
    root: bool = False,
) -> AgeOutput:
    """At each data set's row of parameters."""
    sizes, (count, size) = model.sizes, parameters.shape
    signals, curves = len(model.signals.time), len(model.curves.kind)
    places = first_fleet(sizes) + sizes.fleets

    def table(is_wanted: bool, *shape: int) -> Floats:
        return np.empty((count if is_wanted else 0, *shape))

    found = AgeOutput(
        np.empty(count),
        table(errors),
        np.empty((count, signals)),
        np.empty((count, len(model.stock.start_precision))),
        np.empty((count, 4, sizes.years)),
        table(errors, 4, sizes.years),
        table(stock, sizes.years + 1, sizes.ages),
        table(stock, sizes.years, sizes.fleets),
        table(stock, curves, sizes.ages),
        table(stock, curves),
        table(stock),
        table(fish, signals, sizes.ages),
        table(root, size, size),
    )
    series = LaneArray(4, sizes.years), LaneArray(4, sizes.years)
    scratch = _Scratch(LaneArray(size), LaneArray(2), *series, LaneArray(places, places))
    _report(model, counting, kernel_floats(parameters), scratch, found)
    return found


@kernel
def _report(
    model: AgeModel, counting: Counting, parameters: Floats, scratch: _Scratch, out: AgeOutput
) -> None:
    count, size = parameters.shape
    for first in range(0, count, WIDTH):
        lanes = min(WIDTH, count - first)
        for lane in range(lanes):
            load(model, lane, first + lane)
            for parameter in range(size):
                scratch.point[parameter, lane] = parameters[first + lane, parameter]
        scratch.scalars[0] = evaluate(model, scratch.point)
        has_errors = len(out.log_variance) > 0
        if has_errors or len(out.root):
            decrement, is_definite = sweep_back(model, scratch.point, _RIDGE_SHARE)
            scratch.scalars[1] = where(is_definite, decrement, np.nan)
            model.sweep.variance[0] = where(is_definite, model.sweep.variance[0], np.nan)
        _fill_series(model, counting, scratch, has_errors)
        for lane in range(lanes):
            row = first + lane
            out.objective[row] = scratch.scalars[0, lane]
            if has_errors:
                out.decrement[row] = scratch.scalars[1, lane]
            for signal in range(out.residual.shape[1]):
                out.residual[row, signal] = model.signals.residual[signal, lane]
            for cohort in range(out.start_residual.shape[1]):
                out.start_residual[row, cohort] = model.stock.start_residual[cohort, lane]
            if len(out.peaks):
                out.unfished[row] = model.stock.common[UNFISHED, lane]
                for curve in range(out.peaks.shape[1]):
                    out.peaks[row, curve] = model.curves.peak[curve, lane]
        _copy(scratch.series, out.series, first)
        _copy(scratch.log_variance, out.log_variance, first)
        _copy(model.stock.numbers, out.numbers, first)
        _copy(model.stock.fishing, out.fishing, first)
        _copy(model.curves.value, out.curves, first)
        _copy(model.signals.fish, out.fish, first)
        for source in range(size if len(out.root) else 0):
            for parameter in range(size):
                model.sweep.shift[parameter] = 0.0
            model.sweep.shift[source] = sqrt(model.sweep.variance[source])
            run_forward(model, scratch.point)
            for lane in range(lanes):
                for parameter in range(size):
                    out.root[first + lane, source, parameter] = scratch.point[parameter, lane]


@helper
def _copy(table: LaneArray, out: Floats, first: int) -> None:
    for lane in range(min(WIDTH, len(out) - first)):
        for i in range(out.shape[1]):
            for j in range(out.shape[2]):
                out[first + lane, i, j] = table[i, j, lane]


@inlined
def _fill_series(model: AgeModel, counting: Counting, scratch: _Scratch, has_errors: bool) -> None:
    sizes, stock, signals, sweep = model.sizes, model.stock, model.signals, model.sweep
    rows, covariance, variance = sweep.rows, scratch.covariance, scratch.log_variance
    recruits, places = sizes.shared + sizes.ages - 1, first_fleet(sizes) + sizes.fleets
    # The places on which a series can depend.
    of_fishing = 0, sizes.shared, first_fleet(sizes), places
    of_numbers, of_all = (sizes.shared, recruits + 1, places, places), (0, places, places, places)
    for year in range(sizes.years):
        biomass, spawners = spread(0.0), signals.first[year + 1] - 1
        for age in range(sizes.ages):
            biomass += stock.numbers[year, age] * counting.weight[year, age]
        scratch.series[BIOMASS, year] = biomass
        scratch.series[SPAWNING, year] = signals.total[spawners]
        scratch.series[RECRUITMENT, year] = stock.numbers[year, 0]
        fishing = scratch.series[FISHING, year] = _fishing(model, counting.mean_f, year)
        if not has_errors:
            continue
        step_into(model, year)
        extend(sizes, sweep, year, covariance)
        variance[FISHING, year] = variance_of(rows, covariance, of_fishing) / (fishing * fishing)
        variance[RECRUITMENT, year] = covariance[recruits, recruits]
        for age in range(sizes.ages):
            rows[0, recruits - age] = stock.numbers[year, age] * counting.weight[year, age]
        fill_row(sizes, sweep, 0, 0)
        variance[BIOMASS, year] = variance_of(rows, covariance, of_numbers) / (biomass * biomass)
        columns = fill_slopes(model, year, spawners)
        fill_shares(sizes, signals, sweep, spawners, spread(1.0), 0)
        fill_row(sizes, sweep, columns, 0)
        variance[SPAWNING, year] = variance_of(rows, covariance, of_all if columns else of_numbers)
        carry(sizes, stock, sweep, year, covariance)


@inlined
def _fishing(model: AgeModel, mean_f: Floats, year: int) -> Lanes:
    """The year's F. Its slopes are left in the sweep's first row."""
    sizes, signals, curves, rows = model.sizes, model.signals, model.curves, model.sweep.rows
    total, is_mean = spread(0.0), False
    for age in range(sizes.ages):
        is_mean = is_mean or mean_f[age] > 0
    for place in range(first_fleet(sizes)):
        rows[0, place] = 0.0
    for fleet in range(sizes.fleets):
        signal, fishing = signals.first[year] + fleet, model.stock.fishing[year, fleet]
        curve = signals.about[signal, CURVE]
        first, stop = curves.places[curve, 0], curves.places[curve, 1]
        own = spread(0.0) if is_mean else fishing * curves.peak[curve]
        for place in range(first, stop):
            rows[0, place] = own * curves.peak_slope[place]
        for age in range(sizes.ages if is_mean else 0):
            part = mean_f[age] * signals.given[signal, age] * fishing * curves.value[curve, age]
            own += part
            for place in range(first, stop):
                rows[0, place] += part * curves.slope[place, age]
        rows[0, first_fleet(sizes) + fleet] = own
        total += own
    return total
