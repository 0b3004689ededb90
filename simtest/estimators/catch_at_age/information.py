"""What one year's data and penalties add to the sweep's gradient and information.

The log of a signal's fish at an age has a slope of 1 by that age's ln N, and `slopes` by a few
other places. A sample of m fish has the information m (diag p - p p') on those logs.
"""

import math

from simtest.engine.kernel import helper, inlined
from simtest.engine.lane_math import smaller
from simtest.engine.lanes import LaneArray, Lanes, spread, where
from simtest.estimators.catch_at_age.arrays import (
    CATCHABILITY,
    CURVE,
    FLEET,
    INDEX,
    KIND,
    MORTALITY_FACTOR,
    OLDEST,
    SAMPLE,
    STEEPNESS,
    UNFISHED,
    UNFISHED_SLOPE,
    YOUNGEST,
    AgeModel,
    Cohorts,
    Signals,
    Sizes,
    YearSweep,
    first_fleet,
)
from simtest.estimators.catch_at_age.objective import pooled, start_loss

_SCRATCH, _WEIGHTS, _WEIGHTED = range(3)  # the rows of `YearSweep.by_age`
_TINY = 1e-300  # 0 in single precision, where a search that needs it is made again
_LOOSE_CATCH = 4.0  # the highest precision of a catch in a leap


@inlined
def add_to(matrix: LaneArray, one: int, other: int, value: Lanes) -> None:
    """Add to a symmetric matrix, of which the lower triangle is kept."""
    matrix[max(one, other), min(one, other)] += value


@inlined
def fill_loss_slopes(model: AgeModel, year: int) -> None:
    """Its drivers are each fleet's ln F followed by the places of its curve, and then any ln M."""
    sizes, stock, signals, curves = model.sizes, model.stock, model.signals, model.curves
    slopes, driver = model.sweep.loss_slope, 0
    for fleet in range(sizes.fleets):
        signal, own = signals.first[year] + fleet, driver
        curve = signals.about[signal, CURVE]
        for age in range(sizes.ages):
            chosen = signals.given[signal, age] * curves.value[curve, age]
            slopes[own, age] = stock.fishing[year, fleet] * chosen
        driver += 1
        for place in range(curves.places[curve, 0], curves.places[curve, 1]):
            for age in range(sizes.ages):
                slopes[driver, age] = slopes[own, age] * curves.slope[place, age]
            driver += 1
    if sizes.mortality >= 0:
        for age in range(sizes.ages):
            slopes[driver, age] = stock.common[MORTALITY_FACTOR] * stock.natural[year, age]


@inlined
def fill_slopes(model: AgeModel, year: int, signal: int) -> int:
    """Fill the sweep's `columns` and `slopes` for a signal, and count them."""
    ages, stock, signals, sweep = model.sizes.ages, model.stock, model.signals, model.sweep
    is_fleet, curve = signals.about[signal, KIND] == FLEET, signals.about[signal, CURVE]
    first, stop = model.curves.places[curve, 0], model.curves.places[curve, 1]
    count = sweep.drivers.shape[1] if is_fleet or signals.time[signal] > 0 else 0
    for age in range(ages if count else 0):
        if is_fleet:
            loss, survival = stock.loss[year, age], stock.survival[year, age]
            sweep.by_age[_SCRATCH, age] = (survival * (loss + 1.0) - 1.0) / (
                loss * (1.0 - survival)
            )
        else:
            sweep.by_age[_SCRATCH, age] = -signals.time[signal]
    for driver in range(count):
        place = sweep.columns[driver] = sweep.drivers[year, driver]
        for age in range(ages):
            slope = sweep.by_age[_SCRATCH, age] * sweep.loss_slope[driver, age]
            if first <= place < stop:
                slope += model.curves.slope[place, age]
            sweep.slopes[driver, age] = slope
    for place in range(first, first if is_fleet else stop):
        sweep.columns[count] = place
        for age in range(ages):
            sweep.slopes[count, age] = model.curves.slope[place, age]
        count += 1
    return count


@inlined
def fill_row(sizes: Sizes, sweep: YearSweep, columns: int, row: int) -> None:
    """Finish a row that has each age's share: the slopes of their logs, in those proportions."""
    recruits = sizes.shared + sizes.ages - 1
    for place in range(sizes.shared):
        sweep.rows[row, place] = 0.0
    for place in range(recruits + 1, first_fleet(sizes) + sizes.fleets):
        sweep.rows[row, place] = 0.0
    for column in range(columns):
        total = spread(0.0)
        for age in range(sizes.ages):
            total += sweep.rows[row, recruits - age] * sweep.slopes[column, age]
        sweep.rows[row, sweep.columns[column]] = total


@inlined
def fill_shares(
    sizes: Sizes, signals: Signals, sweep: YearSweep, signal: int, factor: Lanes, row: int
) -> None:
    """Begin a row with each age's share of a signal's total, times a factor."""
    scale, recruits = factor / (signals.total[signal] + _TINY), sizes.shared + sizes.ages - 1
    for age in range(sizes.ages):
        share = scale * signals.fish[signal, age] * signals.weight[signal, age]
        sweep.rows[row, recruits - age] = share


@inlined
def add_signals(model: AgeModel, year: int) -> int:
    """Add a year's signals, but for their rank-one terms. Those are left as rows, and counted."""
    sizes, signals, sweep, rows = model.sizes, model.signals, model.sweep, 0
    for signal in range(signals.first[year], signals.first[year + 1]):
        columns = fill_slopes(model, year, signal)
        if signals.precision[signal] > 0:
            _total_row(sizes, model.stock, signals, sweep, year, signal, columns, rows)
            precision = spread(signals.precision[signal])
            if signals.about[signal, KIND] == FLEET:
                precision = where(sweep.leap[0] > 0.0, smaller(precision, _LOOSE_CATCH), precision)
            _keep_row(sizes, sweep, rows, precision, signals.residual[signal])
            rows += 1
        if signals.about[signal, SAMPLE] >= 0:
            rows = _add_sample(sizes, signals, sweep, signal, columns, rows)
    return rows


@inlined
def _keep_row(sizes: Sizes, sweep: YearSweep, row: int, precision: Lanes, residual: Lanes) -> None:
    sweep.row_weight[row] = precision
    pull = precision * residual
    for place in range(first_fleet(sizes) + sizes.fleets):
        sweep.gradient[place] += pull * sweep.rows[row, place]


@inlined
def _total_row(
    sizes: Sizes,
    stock: Cohorts,
    signals: Signals,
    sweep: YearSweep,
    year: int,
    signal: int,
    columns: int,
    row: int,
) -> None:
    """The slopes of a signal's residual."""
    kind, h, unfished = signals.about[signal, KIND], stock.common[STEEPNESS], stock.common[UNFISHED]
    factor = where(signals.observed[signal] == -math.inf, 0.0, 1.0)
    if kind != FLEET and kind != INDEX:
        below = (1.0 - h) * unfished + (5.0 * h - 1.0) * signals.total[signal]
        factor = (1.0 - h) * unfished / below
    fill_shares(sizes, signals, sweep, signal, factor, row)
    fill_row(sizes, sweep, columns, row)
    if kind == FLEET:
        sweep.rows[row, first_fleet(sizes) + signal - signals.first[year]] += 1.0
    elif kind == INDEX:
        if signals.about[signal, CATCHABILITY] >= 0:
            sweep.rows[row, signals.about[signal, CATCHABILITY]] = 1.0
    else:
        sweep.rows[row, first_fleet(sizes) - 1] -= 1.0
        sweep.rows[row, sizes.recruits] = 1.0 - factor
        if sizes.mortality >= 0:
            sweep.rows[row, sizes.mortality] -= factor * stock.common[UNFISHED_SLOPE]
        if sizes.steepness >= 0:
            change = h * (5.0 * signals.total[signal] - unfished)
            sweep.rows[row, sizes.steepness] = 1.0 - change / below


@inlined
def _add_sample(
    sizes: Sizes, signals: Signals, sweep: YearSweep, signal: int, columns: int, rows: int
) -> int:
    ages, by_age, sample = sizes.ages, sweep.by_age, signals.about[signal, SAMPLE]
    size, recruits = signals.size[sample], sizes.shared + sizes.ages - 1
    per_fish = 1.0 / (signals.all_fish[signal] + _TINY)
    for age in range(ages):
        share = sweep.rows[rows, recruits - age] = per_fish * signals.fish[signal, age]
        by_age[_WEIGHTS, age] = size * share
        by_age[_WEIGHTED, age] = size * share - signals.counts[sample, age]
    fill_row(sizes, sweep, columns, rows)
    sweep.row_weight[rows] = -size
    rows += 1
    for tail in (YOUNGEST, OLDEST):
        counted = signals.about[signal, tail]
        start, stop = pooled(signals, signal, counted, ages)
        if stop - start == 1:
            continue
        expected = spread(_TINY)
        for age in range(start, stop):
            expected += by_age[_WEIGHTS, age]
        for age in range(ages):
            sweep.rows[rows, recruits - age] = 0.0
        for age in range(start, stop):
            share = sweep.rows[rows, recruits - age] = by_age[_WEIGHTS, age] / expected
            by_age[_WEIGHTED, age] = share * (expected - signals.counts[sample, counted])
            by_age[_WEIGHTS, age] = 0.0
        fill_row(sizes, sweep, columns, rows)
        sweep.row_weight[rows] = expected
        rows += 1
    _add_ages(sizes, sweep, columns)
    return rows


@inlined
def _add_ages(sizes: Sizes, sweep: YearSweep, columns: int) -> None:
    """Each age's own term: `_WEIGHTS` has its information, and `_WEIGHTED` its gradient."""
    recruits, by_age = sizes.shared + sizes.ages - 1, sweep.by_age
    for age in range(sizes.ages):
        sweep.matrix[recruits - age, recruits - age] += by_age[_WEIGHTS, age]
        sweep.gradient[recruits - age] += by_age[_WEIGHTED, age]
    for column in range(columns):
        place, pull, own = sweep.columns[column], spread(0.0), spread(0.0)
        for age in range(sizes.ages):
            slope = sweep.slopes[column, age]
            weighted = by_age[_SCRATCH, age] = by_age[_WEIGHTS, age] * slope
            pull, own = pull + by_age[_WEIGHTED, age] * slope, own + weighted * slope
            if place > recruits:
                sweep.matrix[place, recruits - age] += weighted
            else:
                sweep.matrix[recruits - age, place] += weighted
        sweep.gradient[place] += pull
        sweep.matrix[place, place] += own
        for other in range(column):
            total = spread(0.0)
            for age in range(sizes.ages):
                total += by_age[_SCRATCH, age] * sweep.slopes[other, age]
            add_to(sweep.matrix, place, sweep.columns[other], total)


@helper
def add_start(sizes: Sizes, stock: Cohorts, sweep: YearSweep, rows: int) -> int:
    """The pull of the first cohorts towards an equilibrium, as further rows."""
    for cohort in range(len(stock.start_precision)):
        if stock.start_precision[cohort] == 0:
            continue
        own = sizes.ages - 1 - cohort
        for place in range(first_fleet(sizes) + sizes.fleets):
            sweep.rows[rows, place] = 0.0
        sweep.rows[rows, sizes.shared + cohort] = 1.0
        sweep.rows[rows, sizes.recruits] = -1.0
        survival = start_loss(stock, sizes.ages - 1)[1]
        for driver in range(sweep.drivers.shape[1]):
            place = sweep.drivers[0, driver]
            if not (stock.start_is_fished or place == sizes.mortality):
                continue
            for age in range(own):
                sweep.rows[rows, place] += sweep.loss_slope[driver, age]
            if cohort == 0 and sizes.plus_group:
                later_years = survival / (1.0 - survival)
                sweep.rows[rows, place] += later_years * sweep.loss_slope[driver, own]
        precision = spread(stock.start_precision[cohort])
        _keep_row(sizes, sweep, rows, precision, stock.start_residual[cohort])
        rows += 1
    return rows
