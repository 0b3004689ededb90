"""SMPAR's population and objective, over lanes."""

from simtest.dynamics.catch_equation import solve_fishing
from simtest.engine.kernel import helper, inlined
from simtest.engine.lane_math import exp, larger, log, logistic, smaller
from simtest.engine.lanes import LaneArray, Lanes, spread, where
from simtest.estimators.limits import HOLD_PRECISION
from simtest.estimators.prior_kernels import load_priors, prior_squares
from simtest.estimators.smpar.model import (
    BEND,
    CATCH,
    FIRST_OBSERVATION,
    FIRST_TERM,
    FISHING,
    MADE_UP,
    OFFSET,
    RECRUITS,
    SLOPE,
    SOURCE,
    SURVIVAL,
    TOTAL,
    YEAR,
    SmparArrays,
)


@helper
def load(model: SmparArrays, lane: int, row: int) -> None:
    """Put a data set into a lane. What all data sets share is there already."""
    if len(model.catches) > 1:
        for year in range(model.years):
            model.yearly[MADE_UP + year, CATCH, lane] = model.catches[row, year]
    for at in range(len(model.observations)):
        log_value = model.log_values[model.observations[at, SOURCE], row]
        model.observed[at, lane] = log_value - model.fixed_log_q[at]
    if model.held >= 0:
        model.observed[len(model.observations), lane] = model.targets[row]
    load_priors(model.priors, lane, row)
    weights = model.weights
    for at in range(len(weights.own_terms)):
        weight = weights.own_parts[at, 0]
        for curve in range(weights.own_parts.shape[1] - 1):
            if weights.own_parts[at, 1 + curve] != 0.0:  # a covariate that is not read may be NaN
                value = weights.curves[row, weights.own_years[at], curve]
                weight += weights.own_parts[at, 1 + curve] * value
        weights.known[weights.own_terms[at], lane] = weight


@inlined
def terms_of(model: SmparArrays, signal: int) -> tuple[int, int, int]:
    """A signal's row of `yearly`, its first term, and its number of terms."""
    first = model.signals[signal, FIRST_TERM]
    now = MADE_UP + model.signals[signal, YEAR]
    return now, first, model.signals[signal + 1, FIRST_TERM] - first


@inlined
def weight_of(model: SmparArrays, term: int) -> Lanes:
    """A term's weight, with the estimated selectivity entries as they stand."""
    weight = model.weights.known[term]
    for logit in range(model.logits):
        weight += model.share[logit] * model.weights.by_logit[logit, term]
    return weight


@inlined
def level_of(model: SmparArrays, signal: int) -> Lanes:
    """A signal at the start of its year, from the projected population."""
    now, first, count = terms_of(model, signal)
    level, yearly = spread(0.0), model.yearly
    for lag in range(count - 1, 0, -1):
        level += weight_of(model, first + lag) * yearly[now - lag, TOTAL]
        level *= yearly[now - lag, SURVIVAL]
    return level + weight_of(model, first) * yearly[now, TOTAL]


@inlined
def _steer(model: SmparArrays, point: LaneArray, year: int, survivors: Lanes) -> None:
    """Move a recruitment, by a factor of 2 at most, towards the year's intended total biomass."""
    intended, recruits = model.system.size + year, model.yearly[MADE_UP + year, RECRUITS]
    if year + 1 != model.held:
        wanted = smaller(larger(exp(point[intended]) - survivors, 0.5 * recruits), 2.0 * recruits)
        recruits = where(wanted > 0.0, wanted, recruits)  # NaN: nothing is intended yet
        model.yearly[MADE_UP + year, RECRUITS] = recruits
        point[1 + year] = log(recruits)
    point[intended] = log(recruits + survivors)


@helper
def _project(model: SmparArrays, point: LaneArray) -> Lanes:
    """Run the population forward; return the survivors of the last year."""
    yearly = model.yearly
    yearly[MADE_UP, RECRUITS] = exp(point[1])
    yearly[MADE_UP - 1, TOTAL] = exp(point[0])
    survivors = model.initial_share * yearly[MADE_UP - 1, TOTAL] + model.initial_fixed
    for year in range(model.years):
        if model.steered:
            _steer(model, point, year, survivors)
        now = MADE_UP + year
        total = yearly[now, RECRUITS] + survivors
        fishing, survival, slope, bend = solve_fishing(yearly[now, CATCH] / total, model.loss)
        if year + 1 < model.years:  # here it is free, as the processor waits for that solution
            yearly[now + 1, RECRUITS] = exp(point[2 + year])
        yearly[now, TOTAL] = total
        yearly[now, SURVIVAL] = survival
        yearly[now, SLOPE] = slope
        yearly[now, BEND] = bend
        yearly[now, FISHING] = fishing
        survivors = total * survival
    return survivors


@inlined
def observations_of(model: SmparArrays, signal: int) -> range:
    """The positions of a signal's observations."""
    return range(
        model.signals[signal, FIRST_OBSERVATION], model.signals[signal + 1, FIRST_OBSERVATION]
    )


@helper
def _observe(model: SmparArrays) -> None:
    """Set the signals' levels, and the residuals that free catchabilities of 1 would leave."""
    for signal in range(model.seen):
        model.level[signal] = level_of(model, signal)
    for signal in range(model.seen):
        total_loss = model.yearly[MADE_UP + model.signals[signal, YEAR], FISHING] + model.loss
        log_signal = log(model.level[signal]) - model.times[signal] * total_loss
        for at in observations_of(model, signal):
            model.residuals[at] = model.observed[at] - log_signal


@helper
def _concentrate(model: SmparArrays, point: LaneArray) -> None:
    """Set the free catchabilities to their best values."""
    sums, free = model.system.vector, range(1 + model.years + model.logits, model.system.size - 1)
    for unknown in free:
        sums[unknown] = 0.0
    for at in range(len(model.priors.unknown)):
        sums[model.priors.unknown[at]] = model.priors.precision[at] * model.priors.loaded[at]
    for at in range(len(model.observations)):
        unknown = model.observations[at, OFFSET]
        if unknown >= 0:
            sums[unknown] += model.precision[at] * model.residuals[at]
    for unknown in free:
        if unknown != model.held:
            point[unknown] = sums[unknown] * (1 / model.offset_precision[unknown])


@helper
def recruitment_squares(model: SmparArrays, point: LaneArray) -> Lanes:
    """Set the mean of ln R; return the sum of squares about it."""
    total, squares = spread(0.0), spread(0.0)
    for year in range(model.years):
        total += point[1 + year]
    mean = total * (1 / model.years)
    point[model.system.size - 1] = -mean
    for year in range(model.years):
        squares += (point[1 + year] - mean) * (point[1 + year] - mean)
    return squares


@inlined
def held_residual(model: SmparArrays, point: LaneArray) -> Lanes:
    """How far the held parameter is below its target."""
    return model.observed[len(model.observations)] - point[model.held]


@helper
def evaluate(model: SmparArrays, point: LaneArray) -> Lanes:
    """The objective; NaN where a catch cannot be taken."""
    for logit in range(model.logits):
        model.share[logit] = logistic(point[1 + model.years + logit])
    squares = 0.0 * _project(model, point)  # keeps a NaN that no observation would see
    _observe(model)
    if model.concentrate:
        _concentrate(model, point)
    for at in range(len(model.observations)):
        error, unknown = model.residuals[at], model.observations[at, OFFSET]
        if unknown >= 0:
            error -= point[unknown]
            model.residuals[at] = error
        squares += model.precision[at] * error * error
    if model.held >= 0:
        error = held_residual(model, point)
        squares += HOLD_PRECISION * error * error
    squares += model.penalty * recruitment_squares(model, point)
    return 0.5 * (squares + prior_squares(model.priors, point))
