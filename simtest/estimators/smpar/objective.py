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
    FISHING,
    OFFSET,
    PATTERN,
    SLOPE,
    SOURCE,
    TERMS,
    YEAR,
    SmparArrays,
)


@helper
def load(model: SmparArrays, lane: int, row: int) -> None:
    """Put a data set into a lane."""
    catch_row = row if len(model.catches) > 1 else 0
    for year in range(model.years):
        model.yearly[CATCH, year, lane] = model.catches[catch_row, year]
    for at in range(len(model.observations)):
        source = model.observations[at, SOURCE]
        if source >= 0:
            model.observed[at, lane] = model.log_values[row, source]
    if model.held >= 0:
        model.observed[len(model.observations), lane] = model.targets[row]
    load_priors(model.priors, lane, row)
    if len(model.all_weights) > 1:
        for at in range(model.all_weights.shape[1]):
            for lag in range(model.lags):
                model.weights[at, lag, lane] = model.all_weights[row, at, lag]


@inlined
def term(model: SmparArrays, pattern: int, year: int, lag: int) -> Lanes:
    """One term of a signal: the biomass of ages `lag` and older, times its weight."""
    at = pattern * model.years + year
    if len(model.all_weights) > 1:
        weight = model.weights[at, lag]
    else:
        weight = spread(model.all_weights[0, at, lag])
    for logit in range(model.logits):
        weight += model.share[logit] * model.logit_weights[logit, pattern, year, lag]
    return weight * model.older[year, lag]


@inlined
def measure(model: SmparArrays, signal: int) -> None:
    """Set a signal's level and logarithm from the projected population."""
    year, pattern = model.signals[signal, YEAR], model.signals[signal, PATTERN]
    level = spread(0.0)
    for lag in range(model.signals[signal, TERMS]):
        level += term(model, pattern, year, lag)
    model.level[signal] = level
    total_loss = model.yearly[FISHING, year] + model.loss
    model.log_signal[signal] = log(level) - model.times[signal] * total_loss


@inlined
def _steer(model: SmparArrays, point: LaneArray, year: int, survivors: Lanes) -> None:
    """Move a recruitment, by a factor of 2 at most, towards the year's intended total biomass."""
    intended, planned = model.system.size + year, model.level[year]
    if year + 1 != model.held:
        wanted = smaller(larger(exp(point[intended]) - survivors, 0.5 * planned), 2.0 * planned)
        model.level[year] = where(wanted > 0.0, wanted, planned)  # NaN: nothing is intended yet
        model.log_signal[year] = log(model.level[year])
        point[1 + year] = model.log_signal[year]
    point[intended] = log(model.level[year] + survivors)


@helper
def _project(model: SmparArrays, point: LaneArray) -> Lanes:
    """Run the population forward; return the survivors of the last year."""
    older = model.older
    for year in range(model.years):
        model.log_signal[year] = point[1 + year]
        model.level[year] = exp(point[1 + year])
    older[0, 1] = exp(point[0])
    older[0, 2] = 1.0
    survivors = model.initial_share * older[0, 1] + model.initial_fixed
    for year in range(model.years):
        if model.steered:
            _steer(model, point, year, survivors)
        total = model.level[year] + survivors
        older[year, 0] = total
        fishing, survival, slope, bend = solve_fishing(
            model.yearly[CATCH, year] / total, model.loss
        )
        model.yearly[FISHING, year] = fishing
        model.yearly[SLOPE, year] = slope
        model.yearly[BEND, year] = bend
        survivors = total * survival
        if year + 1 < model.years:
            for lag in range(1, model.lags):
                older[year + 1, lag] = older[year, lag - 1] * survival
    return survivors


@helper
def _concentrate(model: SmparArrays, point: LaneArray) -> None:
    """Set the mean recruitment, and the free catchabilities, to their best values."""
    sums, size = model.system.vector, model.system.size
    first = 1 + model.years + model.logits
    for unknown in range(first, size):
        sums[unknown] = 0.0
    for at in range(len(model.priors.unknown)):
        sums[model.priors.unknown[at]] = model.priors.precision[at] * model.priors.loaded[at]
    for signal in range(len(model.times)):
        for at in observations_of(model, signal):
            unknown = model.observations[at, OFFSET]
            if unknown >= 0:
                sums[unknown] += model.precision[at] * (
                    model.observed[at] - model.log_signal[signal]
                )
    for unknown in range(first if model.concentrate else size - 1, size):
        if unknown != model.held:
            point[unknown] = sums[unknown] * (1 / model.offset_precision[unknown])


@inlined
def observations_of(model: SmparArrays, signal: int) -> range:
    """The positions of a signal's observations."""
    return range(
        model.signals[signal, FIRST_OBSERVATION], model.signals[signal + 1, FIRST_OBSERVATION]
    )


@inlined
def residual(model: SmparArrays, point: LaneArray, signal: int, at: int) -> Lanes:
    """ln(observed / predicted)."""
    difference = model.observed[at] - model.log_signal[signal]
    unknown = model.observations[at, OFFSET]
    return difference - point[unknown] if unknown >= 0 else difference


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
    for signal in range(model.years, len(model.times)):
        if len(observations_of(model, signal)) > 0:
            measure(model, signal)
    _concentrate(model, point)
    for signal in range(len(model.times)):
        for at in observations_of(model, signal):
            error = residual(model, point, signal, at)
            squares += model.precision[at] * error * error
    if model.held >= 0:
        error = held_residual(model, point)
        squares += HOLD_PRECISION * error * error
    return 0.5 * (squares + prior_squares(model.priors, point))
