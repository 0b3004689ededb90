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
from simtest.estimators.smpar.model import BEND, OFFSET, PATTERN, SLOPE, TERMS, YEAR, SmparArrays
from simtest.estimators.smpar.objective import (
    held_residual,
    observations_of,
    residual,
    term,
)

# If no observation is early enough to see b, this keeps its step finite and its error huge.
_INITIAL_RIDGE = 1e-8


@inlined
def reach(model: SmparArrays, signal: int) -> int:
    """How many coordinates a signal touches; the earlier made-up year is not one."""
    return int(min(model.signals[signal, TERMS], model.signals[signal, YEAR] + 2))


@inlined
def differentiate(model: SmparArrays, signal: int, pull: Lanes) -> None:
    """Put the log signal's gradient in `gradient[0]`, and add -pull times its Hessian's band."""
    year, pattern = model.signals[signal, YEAR], model.signals[signal, PATTERN]
    matrix, gradient = model.system.matrix, model.gradient
    count, scale = reach(model, signal), 1.0 / model.level[signal]
    tail = spread(0.0)
    for lag in range(model.signals[signal, TERMS] - 1, -1, -1):
        share = term(model, pattern, year, lag) * scale
        tail += share
        if lag >= count:
            continue
        first, second, slope = share, share, spread(0.0)
        if 1 <= lag <= year:
            slope = model.yearly[SLOPE, year - lag]
            first = share - slope * tail
            second = share * (1.0 - 2.0 * slope) + tail * (
                slope * slope - model.yearly[BEND, year - lag]
            )
        gradient[0, lag] = first
        matrix[1 + year - lag, 0] += pull * (first * first - second)
        across = pull * (first + slope)
        for further in range(lag + 1, count):
            matrix[1 + year - further, further - lag] += across * gradient[0, further]
    gradient[0, model.lags] = gradient[0, 0]  # the level's own, which the logits need
    gradient[0, 0] -= model.times[signal] * model.yearly[SLOPE, year]
    matrix[1 + year, 0] += pull * model.times[signal] * model.yearly[BEND, year]


@helper
def _add_logits(model: SmparArrays, signal: int, weight: Lanes, push: Lanes, pull: Lanes) -> None:
    """Add a signal's part in the rows of the estimated selectivity entries."""
    year, pattern = model.signals[signal, YEAR], model.signals[signal, PATTERN]
    system, gradient = model.system, model.gradient
    for logit in range(model.logits):
        row, share = 1 + model.years + logit, model.share[logit]
        scale = share * (1.0 - share) / model.level[signal]
        tail = spread(0.0)
        for lag in range(model.signals[signal, TERMS] - 1, -1, -1):
            part = model.logit_weights[logit, pattern, year, lag] * model.older[year, lag] * scale
            tail += part
            if 1 <= lag <= year:
                part -= model.yearly[SLOPE, year - lag] * tail
            gradient[1 + logit, lag] = part
        gradient[1 + logit, model.lags] = tail  # the log signal's derivative by this logit
        for lag in range(reach(model, signal)):
            column = 1 + year - lag
            mixed = gradient[1 + logit, lag] - tail * gradient[0, lag if lag > 0 else model.lags]
            system.matrix[column, slot(system, row, column)] += (
                weight * tail * gradient[0, lag] - pull * mixed
            )
        for other in range(logit + 1):
            column = 1 + model.years + other
            system.matrix[column, slot(system, row, column)] += (
                (weight + pull) * tail * gradient[1 + other, model.lags]
            )
        system.matrix[row, 0] -= pull * tail * (1.0 - 2.0 * share)
        system.vector[row] += push * tail


@helper
def assemble(model: SmparArrays, point: LaneArray, curvature: Lanes) -> None:
    """The Hessian, with its second-order part times `curvature`, and minus the gradient."""
    system, gradient = model.system, model.gradient
    matrix, vector = system.matrix, system.vector
    clear(system)
    for signal in range(len(model.times)):
        if len(observations_of(model, signal)) == 0:
            continue
        weight, push = spread(0.0), spread(0.0)
        for at in observations_of(model, signal):
            weighted = model.precision[at] * residual(model, point, signal, at)
            weight += model.precision[at]
            push += weighted
            if model.observations[at, OFFSET] >= 0:
                vector[model.observations[at, OFFSET]] += weighted
        if signal < model.years and signal + 1 == model.held:
            weight += HOLD_PRECISION
            push += HOLD_PRECISION * held_residual(model, point)
        differentiate(model, signal, curvature * push)
        newest, count = 1 + model.signals[signal, YEAR], reach(model, signal)
        for lag in range(count):
            vector[newest - lag] += push * gradient[0, lag]
            scaled = weight * gradient[0, lag]
            for nearer in range(lag + 1):
                matrix[newest - lag, lag - nearer] += scaled * gradient[0, nearer]
        if model.logits > 0:
            _add_logits(model, signal, weight, push, curvature * push)
        for at in observations_of(model, signal):
            row, precision = model.observations[at, OFFSET], model.precision[at]
            if row < 0:
                continue
            place = slot(system, row, 0)
            matrix[row, 0] += precision
            for lag in range(count):
                matrix[newest - lag, place] += precision * gradient[0, lag]
            for logit in range(model.logits):
                matrix[1 + model.years + logit, place] += (
                    precision * gradient[1 + logit, model.lags]
                )
        if signal < model.years:
            model.recruitment_gradient[signal, 0] = gradient[0, 0]
            model.recruitment_gradient[signal, 1] = gradient[0, 1]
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
