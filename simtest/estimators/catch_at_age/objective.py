"""The population and the objective at a point, in every lane."""

import math

from simtest.engine.kernel import helper, inlined
from simtest.engine.lane_math import exp, larger, log, smaller
from simtest.engine.lanes import LaneArray, Lanes, prefetch, spread, where
from simtest.estimators.catch_at_age.arrays import (
    BY_AGE,
    CATCHABILITY,
    CLOSED,
    CURVE,
    DOME,
    FLEET,
    GIVEN,
    INDEX,
    KIND,
    LOGISTIC,
    MORTALITY_FACTOR,
    OLDEST,
    SAMPLE,
    STEEPNESS,
    UNFISHED,
    UNFISHED_SLOPE,
    YOUNGEST,
    AgeModel,
    Cohorts,
    Penalties,
    Selectivities,
    Signals,
    Sizes,
    fishing_parameter,
)

_LEAST_LOSS = 1e-6  # Z is divided by
_PEAK_POWER = 40.0


@helper
def load(model: AgeModel, lane: int, row: int) -> None:
    """Put a data set into a lane."""
    batch, signals = model.batch, model.signals
    model.sweep.lowest_decrement[0, lane] = model.sweep.allowance[0, lane] = 0.0
    model.sweep.leap[0, lane] = 1.0 if batch.leaps else 0.0
    for signal in range(batch.observed.shape[1]):
        signals.observed[signal, lane] = batch.observed[row, signal]
    for sample in range(batch.counts.shape[1]):
        size = 0.0
        for age in range(batch.counts.shape[2]):
            # This also keeps the compiler from scattered vector stores, which are slower.
            prefetch(signals.counts, (sample + 4, age, lane))
            count = signals.counts[sample, age, lane] = batch.counts[row, sample, age]
            size += count
        signals.size[sample, lane] = size
    for parameter in range(batch.centre.shape[1]):
        model.penalties.centre[parameter, lane] = batch.centre[row, parameter]
    for cohort in range(batch.start_offset.shape[1]):
        model.stock.start_offset[cohort, lane] = batch.start_offset[row, cohort]


@helper
def evaluate(model: AgeModel, point: LaneArray) -> Lanes:
    """The objective; NaN where the point is impossible."""
    sizes, stock, signals = model.sizes, model.stock, model.signals
    _fill_curves(model.curves, point)
    _fill_common(sizes, stock, signals, point)
    for age in range(1, sizes.ages):
        stock.numbers[0, age] = _exp(point[sizes.shared + sizes.ages - 1 - age])
    total = _penalty(model.penalties, point)
    for year in range(sizes.years):
        _project(sizes, stock, signals, model.curves, point, year)
        for signal in range(signals.first[year], signals.first[year + 1]):
            _see(sizes, stock, signals, model.curves.value, year, signal)
            residual = _residual(sizes, stock, signals, point, year, signal)
            signals.residual[signal] = residual
            if signals.precision[signal] > 0:
                total += 0.5 * signals.precision[signal] * residual * residual
            if signals.about[signal, SAMPLE] >= 0:
                total += spread(_deviance(signals, signal, sizes.ages))
    total += spread(_start_penalty(sizes, stock, point))
    steepness = stock.common[STEEPNESS]
    return where((steepness > 0.2) & (steepness <= 1.0) & (total < math.inf), total, math.nan)


@helper
def _exp(x: Lanes) -> Lanes:
    """For use outside the hot loops, where a copy at every call would only slow the compiler."""
    return exp(x)


@helper
def _log(x: Lanes) -> Lanes:
    return log(x)


@helper
def _fill_curves(curves: Selectivities, point: LaneArray) -> None:
    ages = curves.seen.shape[1]
    for curve in range(len(curves.kind)):
        kind, first, stop = curves.kind[curve], curves.places[curve, 0], curves.places[curve, 1]
        for age in range(ages):
            value = spread(curves.seen[curve, age])
            if kind == BY_AGE:
                for place in range(first, stop):
                    curves.slope[place, age] = 1.0 if place == curves.own[curve, age] else 0.0
                if curves.own[curve, age] >= 0:
                    value *= _exp(point[curves.own[curve, age]])
            elif kind != GIVEN:
                for limb in range(2 if kind == DOME else 1):
                    place = first + 2 * limb
                    steep = (1.0 - 2.0 * limb) * _exp(point[place + 1])
                    logit = steep * (curves.first_age + age - point[place])
                    share = 1.0 / (1.0 + _exp(-logit))
                    curves.slope[place, age] = (share - 1.0) * steep
                    curves.slope[place + 1, age] = (1.0 - share) * logit
                    value *= share
            curves.value[curve, age] = value
        _find_peak(curves, curve)


@inlined
def _find_peak(curves: Selectivities, curve: int) -> None:
    """A peak has a kink where it moves to another age, so F or q takes it up if it can."""
    ages, first, stop = curves.seen.shape[1], curves.places[curve, 0], curves.places[curve, 1]
    curves.peak[curve] = 1.0
    if curves.kind[curve] == GIVEN or curves.kind[curve] == LOGISTIC:
        return
    peak = spread(0.0)
    for age in range(ages):
        is_higher = curves.value[curve, age] > peak
        peak = where(is_higher, curves.value[curve, age], peak)
        for place in range(first, stop):
            slope = curves.slope[place, age]
            curves.peak_slope[place] = where(is_higher, slope, curves.peak_slope[place])
    if curves.is_scaled[curve]:
        _scale(curves, curve, peak)
    else:
        curves.peak[curve] = peak


@inlined
def _scale(curves: Selectivities, curve: int, peak: Lanes) -> None:
    """Divide by a smooth peak: the geometric mean of the values, weighted by a high power of each.

    An optimum often lies just where two ages tie for the true peak, and a search would stall there.
    """
    ages, first, stop = curves.seen.shape[1], curves.places[curve, 0], curves.places[curve, 1]
    weights, level = spread(0.0), spread(0.0)
    for age in range(ages):
        below = _log(larger(curves.value[curve, age] / peak, 1e-3))
        weight = _exp(_PEAK_POWER * below)
        weights += weight
        level += weight * below
    level /= weights
    for place in range(first, stop):
        curves.peak_slope[place] = 0.0
    for age in range(ages):
        below = _log(larger(curves.value[curve, age] / peak, 1e-3))
        share = _exp(_PEAK_POWER * below) * (1.0 + _PEAK_POWER * (below - level)) / weights
        for place in range(first, stop):
            curves.peak_slope[place] += share * curves.slope[place, age]
    peak *= _exp(level)
    for age in range(ages):
        curves.value[curve, age] /= peak
        for place in range(first, stop):
            curves.slope[place, age] -= curves.peak_slope[place]


@inlined
def _fill_common(sizes: Sizes, stock: Cohorts, signals: Signals, point: LaneArray) -> None:
    """The unfished spawning biomass is that of the first year's biology."""
    factor = _exp(point[sizes.mortality]) if sizes.mortality >= 0 else spread(1.0)
    steepness = _exp(point[sizes.steepness]) if sizes.steepness >= 0 else spread(stock.steepness)
    spawners = signals.first[1] - 1
    total, slope, passed = spread(0.0), spread(0.0), spread(0.0)
    for age in range(sizes.ages):
        natural = larger(factor * stock.natural[0, age], _LEAST_LOSS)
        exposure = passed + signals.time[spawners] * natural
        output = signals.weight[spawners, age] * _exp(-exposure)
        if sizes.plus_group and age == sizes.ages - 1:
            years = 1.0 / (1.0 - _exp(-natural))
            output *= years
            exposure += natural * (years - 1.0)
        total += output
        slope -= output * exposure
        passed += natural
    stock.common[MORTALITY_FACTOR] = factor
    stock.common[STEEPNESS] = steepness
    stock.common[UNFISHED] = total * _exp(point[sizes.recruits])
    stock.common[UNFISHED_SLOPE] = slope / total


@inlined
def _project(
    sizes: Sizes,
    stock: Cohorts,
    signals: Signals,
    curves: Selectivities,
    point: LaneArray,
    year: int,
) -> None:
    last, recruits = sizes.ages - 1, sizes.shared + sizes.ages - 1
    stock.numbers[year, 0] = _exp(point[recruits + year])
    for age in range(sizes.ages):
        stock.loss[year, age] = stock.common[MORTALITY_FACTOR] * stock.natural[year, age]
    for fleet in range(sizes.fleets):
        signal = signals.first[year] + fleet
        fishing = _exp(point[fishing_parameter(sizes, year, fleet)])
        fishing = where(signals.observed[signal] == -math.inf, 0.0, fishing)
        stock.fishing[year, fleet] = fishing
        curve = signals.about[signal, CURVE]
        for age in range(sizes.ages):
            chosen = signals.given[signal, age] * curves.value[curve, age]
            stock.loss[year, age] += fishing * chosen
    for age in range(sizes.ages):
        loss = larger(stock.loss[year, age], _LEAST_LOSS)
        survival = exp(-loss)
        stock.loss[year, age] = loss
        stock.survival[year, age] = survival
        if age < last:
            stock.numbers[year + 1, age + 1] = stock.numbers[year, age] * survival
        elif sizes.plus_group:
            stock.numbers[year + 1, last] += stock.numbers[year, age] * survival


@inlined
def beyond_limits(penalties: Penalties, place: int, value: Lanes) -> Lanes:
    """How far a shared parameter is outside its limits."""
    return value - smaller(larger(value, penalties.limits[place, 0]), penalties.limits[place, 1])


@inlined
def _penalty(penalties: Penalties, point: LaneArray) -> Lanes:
    total = spread(0.0)
    for parameter in range(len(penalties.precision)):
        if penalties.precision[parameter] > 0:
            distance = point[parameter] - penalties.centre[parameter]
            total += penalties.precision[parameter] * distance * distance
    for place in range(len(penalties.limits)):
        distance = beyond_limits(penalties, place, point[place])
        total += penalties.limits[place, 2] * distance * distance
    return 0.5 * total


@helper
def start_loss(stock: Cohorts, age: int) -> tuple[Lanes, Lanes]:
    """Z in the equilibrium near which the stock starts, and the survival that goes with it."""
    loss = stock.loss[0, age]
    if not stock.start_is_fished:
        loss = larger(stock.common[MORTALITY_FACTOR] * stock.natural[0, age], _LEAST_LOSS)
    return loss, _exp(-loss)


@inlined
def _start_penalty(sizes: Sizes, stock: Cohorts, point: LaneArray) -> Lanes:
    total, expected = spread(0.0), point[sizes.recruits]
    for cohort in range(len(stock.start_precision) - 1, -1, -1):
        age = sizes.ages - 1 - cohort
        if age > 0:
            expected -= start_loss(stock, age - 1)[0]
        if cohort == 0 and sizes.plus_group:
            expected -= _log(1.0 - start_loss(stock, age)[1])
        residual = point[sizes.shared + cohort] - expected - stock.start_offset[cohort]
        stock.start_residual[cohort] = residual
        total += 0.5 * stock.start_precision[cohort] * residual * residual
    return total


@inlined
def _see(
    sizes: Sizes, stock: Cohorts, signals: Signals, curves: LaneArray, year: int, signal: int
) -> None:
    total, time, curve = spread(0.0), signals.time[signal], signals.about[signal, CURVE]
    all_fish, is_fleet = spread(0.0), signals.about[signal, KIND] == FLEET
    for age in range(sizes.ages):
        fish = stock.numbers[year, age] * curves[curve, age] * signals.given[signal, age]
        if is_fleet:
            fish *= (1.0 - stock.survival[year, age]) / stock.loss[year, age]
        elif time > 0:
            fish *= exp(-time * stock.loss[year, age])
        signals.fish[signal, age] = fish
        total += fish * signals.weight[signal, age]
        all_fish += fish
    signals.total[signal], signals.all_fish[signal] = total, all_fish


@inlined
def _residual(
    sizes: Sizes, stock: Cohorts, signals: Signals, point: LaneArray, year: int, signal: int
) -> Lanes:
    kind, total = signals.about[signal, KIND], signals.total[signal]
    if kind == FLEET:
        fishing = point[fishing_parameter(sizes, year, signal - signals.first[year])]
        is_closed = signals.observed[signal] == -math.inf
        return fishing + where(is_closed, -CLOSED, _log(total) - signals.observed[signal])
    if kind == INDEX:
        place = signals.about[signal, CATCHABILITY]
        residual = _log(total) - signals.observed[signal]
        return residual + point[place] if place >= 0 else residual
    if year + sizes.lag >= sizes.years:
        return spread(0.0)
    h = stock.common[STEEPNESS]
    share = 4.0 * h * total / ((1.0 - h) * stock.common[UNFISHED] + (5.0 * h - 1.0) * total)
    recruits = point[sizes.shared + sizes.ages - 1 + sizes.lag + year]
    return point[sizes.recruits] + _log(share) - recruits - signals.observed[signal]


@inlined
def pooled(signals: Signals, signal: int, age: int, ages: int) -> tuple[int, int]:
    """The start and stop of the ages that a sample counts under this one."""
    start = 0 if age == signals.about[signal, YOUNGEST] else age
    return start, ages if age == signals.about[signal, OLDEST] else age + 1


@inlined
def _deviance(signals: Signals, signal: int, ages: int) -> Lanes:
    total, sample = spread(0.0), signals.about[signal, SAMPLE]
    scale = signals.size[sample] / signals.all_fish[signal]
    for age in range(signals.about[signal, YOUNGEST], signals.about[signal, OLDEST] + 1):
        start, stop = pooled(signals, signal, age, ages)
        fish, count = signals.fish[signal, start], signals.counts[sample, age]
        for other in range(start + 1, stop):
            fish += signals.fish[signal, other]
        total += where(count > 0.0, count * log(count / (scale * fish)), 0.0)
    return total
