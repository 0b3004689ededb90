"""SMPAR's exact gradient and Hessian in the coordinates x = ln total biomass, and its Newton step.

For a signal with level S, let w[m] be the share of the term at lag m, W[m] the share of the terms
at lags m and beyond, and z', z'' the derivatives of Z by x in that year (zero at lag 0, whose Z
does not enter S, and in the made-up years). Then

    g[m] = S_m / S = w[m] - z'[m] W[m]
    S_mn / S = -z'[m] g[n]  for m < n
    S_mm / S = w[m] (1 - 2 z'[m]) + W[m] (z'[m]^2 - z''[m])

and the log of the signal has gradient g and Hessian S_mn / S - g g', less time * Z at lag 0.
"""

from simtest.engine.banded import clear, factorise, slot, solve
from simtest.engine.kernel import helper, inlined
from simtest.engine.lane_math import smaller
from simtest.engine.lanes import LaneArray, Lanes, Mask, spread
from simtest.estimators.limits import HOLD_PRECISION
from simtest.estimators.prior_kernels import add_priors
from simtest.estimators.smpar.model import (
    BEND,
    MADE_UP,
    OFFSET,
    RECRUITS,
    SLOPE,
    SURVIVAL,
    TOTAL,
    SmparArrays,
)
from simtest.estimators.smpar.objective import held_residual, observations_of, terms_of, weight_of

# If no observation is early enough to see b, this keeps its step finite and its error huge.
_INITIAL_RIDGE = 1e-8


@inlined
def year_back(
    yearly: LaneArray, then: int, weight: Lanes, scale: Lanes, tail: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """g and S_mm / S at a lag above 0; and `scale` and `tail` for the next lag.

    `tail` is W, and `scale` the survival through the years in between, over S.
    """
    scale *= yearly[then, SURVIVAL]
    share, slope = weight * yearly[then, TOTAL] * scale, yearly[then, SLOPE]
    first = share - slope * tail
    return first, share - slope * (share + first) - tail * yearly[then, BEND], scale, tail - share


@helper
def _start_with_recruitment(model: SmparArrays, point: LaneArray, curvature: Lanes) -> None:
    """Clear the system, and put the penalty on recruitment into it."""
    system, yearly = model.system, model.yearly
    matrix, vector, mean = system.matrix, system.vector, system.size - 1
    last = slot(system, mean, 0)
    clear(system)
    matrix[mean, 0] = model.penalty * model.years
    for year in range(model.years):
        now, weight = MADE_UP + year, model.penalty
        push = -weight * (point[1 + year] + point[mean])
        if year + 1 == model.held:
            weight += HOLD_PRECISION
            push += HOLD_PRECISION * held_residual(model, point)
        scale = 1.0 / yearly[now, RECRUITS]
        own, older = yearly[now, TOTAL] * scale, -1.0 if year > 0 else -model.initial_share
        before, second, _, _ = year_back(yearly, now - 1, older, scale, 1.0 - own)
        pull = curvature * push
        both = weight + pull
        matrix[1 + year, 0] = own * (both * own - pull)
        matrix[1 + year, last] = model.penalty * own
        vector[1 + year] = push * own
        matrix[year, 0] += both * before * before - pull * second
        matrix[year, 1] = both * own * before
        matrix[year, last] += model.penalty * before
        vector[year] += push * before
        model.recruitment_gradient[year, 0] = own
        model.recruitment_gradient[year, 1] = before


@inlined
def _add_years(model: SmparArrays, signal: int, weight: Lanes, push: Lanes, pull: Lanes) -> None:
    """Add a signal's part in the band, and leave its logarithm's gradient in `gradient`."""
    matrix, vector, yearly = model.system.matrix, model.system.vector, model.yearly
    now, first, count = terms_of(model, signal)
    time, scale = model.times[signal], 1.0 / model.level[signal]
    share = weight_of(model, first) * yearly[now, TOTAL] * scale
    change = share - time * yearly[now, SLOPE]
    second = share - time * yearly[now, BEND]
    matrix[now - 1, 0] += weight * change * change + pull * (share * share - second)
    vector[now - 1] += push * change
    model.gradient[0] = change
    model.across[0] = weight * change + pull * share
    tail, both = 1.0 - share, weight + pull
    for lag in range(1, min(count, now)):  # the earlier made-up year is not a coordinate
        column = now - 1 - lag
        change, second, scale, tail = year_back(
            yearly, now - lag, weight_of(model, first + lag), scale, tail
        )
        matrix[column, 0] += both * change * change - pull * second
        vector[column] += push * change
        for nearer in range(lag):
            matrix[column, lag - nearer] += change * model.across[nearer]
        model.gradient[lag] = change
        model.across[lag] = both * change + pull * yearly[now - lag, SLOPE]


@helper
def _add_logits(model: SmparArrays, signal: int, weight: Lanes, push: Lanes, pull: Lanes) -> None:
    """Add a signal's part in the rows of the estimated selectivity entries."""
    system, yearly, parts = model.system, model.yearly, model.weights.by_logit
    now, first, count = terms_of(model, signal)
    for logit in range(model.logits):
        row, share = 1 + model.years + logit, model.share[logit]
        place, scale = slot(system, row, 0), share * (1.0 - share) / model.level[signal]
        older = spread(0.0)
        for lag in range(count - 1, 0, -1):
            older += parts[logit, first + lag] * yearly[now - lag, TOTAL]
            older *= yearly[now - lag, SURVIVAL]
        mixed, tail = parts[logit, first] * yearly[now, TOTAL] * scale, older * scale
        whole = mixed + tail
        model.by_logit[logit] = whole
        both = (weight + pull) * whole
        mixed -= whole * model.times[signal] * yearly[now, SLOPE]
        for lag in range(min(count, now)):
            if lag > 0:
                part = parts[logit, first + lag]
                mixed, _, scale, tail = year_back(yearly, now - lag, part, scale, tail)
            system.matrix[now - 1 - lag, place] += both * model.gradient[lag] - pull * mixed
        for other in range(logit + 1):
            column = 1 + model.years + other
            system.matrix[column, slot(system, row, column)] += both * model.by_logit[other]
        system.matrix[row, 0] -= pull * whole * (1.0 - 2.0 * share)
        system.vector[row] += push * whole


@helper
def assemble(model: SmparArrays, point: LaneArray, curvature: Lanes) -> None:
    """The Hessian, with its second-order part times `curvature`, and minus the gradient."""
    system = model.system
    matrix, vector = system.matrix, system.vector
    _start_with_recruitment(model, point, curvature)
    for signal in range(model.seen):
        weight, push = 0.0, spread(0.0)
        for at in observations_of(model, signal):
            weight += model.precision[at]
            push += model.precision[at] * model.residuals[at]
        _add_years(model, signal, weight, push, curvature * push)
        if model.logits > 0:
            _add_logits(model, signal, weight, push, curvature * push)
        now, _, count = terms_of(model, signal)
        for at in observations_of(model, signal):
            row, precision = model.observations[at, OFFSET], model.precision[at]
            if row < 0:
                continue
            place = slot(system, row, 0)
            matrix[row, 0] += precision
            vector[row] += precision * model.residuals[at]
            for lag in range(min(count, now)):
                matrix[now - 1 - lag, place] += precision * model.gradient[lag]
            for logit in range(model.logits):
                matrix[1 + model.years + logit, place] += precision * model.by_logit[logit]
    matrix[0, 0] += _INITIAL_RIDGE
    add_priors(model.priors, point, system)
    if model.held == 0 or model.held > model.years:
        matrix[model.held, 0] += HOLD_PRECISION
        vector[model.held] += HOLD_PRECISION * held_residual(model, point)


@helper
def newton_step(
    model: SmparArrays, point: LaneArray, curvature: Lanes, damping: Lanes, step: LaneArray
) -> tuple[Lanes, Mask]:
    """Solve for the step in x, and map it to ln R, which keeps recruitment positive."""
    system = model.system
    assemble(model, point, curvature)
    # An unseen b would otherwise follow curvature that exists only away from the optimum.
    system.matrix[0, 0] += 0.3 * smaller(abs(system.vector[1]), 0.1)
    definite = factorise(system, damping)
    decrement = solve(system)
    for unknown in range(system.size):
        step[unknown] = system.vector[unknown]
    for year in range(model.years):
        if model.steered:
            step[system.size + year] = system.vector[1 + year]
        step[1 + year] = (
            model.recruitment_gradient[year, 0] * system.vector[1 + year]
            + model.recruitment_gradient[year, 1] * system.vector[year]
        )
    return decrement, definite
