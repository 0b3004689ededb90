"""Starting values, and the search from them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from simtest.data.ages.values import AgeCurve
from simtest.engine.arrays import Floats, Ints, kernel_floats
from simtest.engine.kernel import inlined, kernel
from simtest.engine.lane_math import exp, log, smaller
from simtest.engine.lanes import WIDTH, LaneArray, spread, where
from simtest.engine.newton import FINISHED, Minima, minimiser
from simtest.estimators.catch_at_age.arrays import (
    CLOSED,
    CURVE,
    DOME,
    FLEET,
    KIND,
    LOGISTIC,
    Sizes,
    in_single_precision,
)
from simtest.estimators.catch_at_age.layout import AgeLayout
from simtest.estimators.catch_at_age.model import AgeProblem
from simtest.estimators.catch_at_age.objective import load
from simtest.estimators.catch_at_age.report import AgeOutput
from simtest.estimators.catch_at_age.sweep import TOLERANCE, height, scoring_step
from simtest.estimators.interface import Hold
from simtest.estimators.search import held, search_again

_minimise = minimiser(load, height, scoring_step)
_MAX_PASSES, _MAX_ROUGH_PASSES = 400, 30
_HIGHEST_ROUGH_PRECISION = 2e5  # beside a higher one, single precision loses the other data
# The unfished biomass of each start, in mean catches. The later ones follow a failure.
SCALES = (20.0, 6.0, 100.0)
_HIGHEST_HARVEST = 0.6
_TINY = 1e-300


class _SteadyStock(NamedTuple):
    """A stock with one recruit a year."""

    first: Ints  # as in `Signals`
    chosen: Floats  # [signal, age]: its selectivity
    peak: Floats  # [signal]
    seen: Floats  # [signal, age]: what a fish at the start of the year adds to its total
    natural: Floats
    per_recruit: Floats
    numbers: LaneArray  # [age]
    fishing: LaneArray  # [year and fleet]: the catch, until F takes its place
    totals: LaneArray  # [signal]


def optima(
    problem: AgeProblem, start: Floats | None, hold: Hold | None
) -> tuple[Minima, AgeOutput]:
    """Where the searches end, and what follows from that, with its errors.

    A rough search's end stands only if it has converged by the precise gradient and information,
    which the errors need in any case. The other data sets are searched afresh.
    """
    best = rough_search(problem) if start is None and hold is None else None
    if best is None:
        best = search(problem, start, hold)
        return best, problem.at(best.points, errors=True)
    found = problem.at(best.points, errors=True)
    if len(rows := np.flatnonzero((best.outcome != FINISHED) | ~(found.decrement < TOLERANCE))):
        layout, data = problem.layout, problem.data.rows(rows)
        rest = AgeProblem(AgeLayout(layout.assumptions, data, layout.default_time))
        again = search(rest)
        parts = (*again, *rest.at(again.points, errors=True))
        for whole, part in zip((*best, *found), parts, strict=True):
            if len(part):
                whole[rows] = part
    return best, found


def search(problem: AgeProblem, start: Floats | None = None, hold: Hold | None = None) -> Minima:
    """From `start` [data set, parameter] alone, or else from its own."""
    minimise, everyone = partial(_search_from, problem), np.arange(len(problem.data))
    first = starting_values(problem, everyone, SCALES[0]) if start is None else start.copy()
    leaps = start is None and _may_leap(problem)
    best = minimise(everyone, held(first, hold), leaps=leaps)
    if start is None and len(rows := np.flatnonzero(best.outcome != FINISHED)):
        untried = SCALES if leaps else SCALES[1:]
        starts = np.stack([starting_values(problem, rows, scale) for scale in untried])
        search_again(best, rows, held(starts, hold, rows), minimise)
    return best


def rough_search(problem: AgeProblem) -> Minima | None:
    """The first of `search`'s tries in single precision, if that suits the model.

    It is twice as quick, but where it ends has to be checked in double precision.
    """
    model, everyone = problem.model, np.arange(len(problem.data))
    highest = max(model.signals.precision.max(), model.stock.start_precision.max(initial=0.0))
    if highest > _HIGHEST_ROUGH_PRECISION or not _may_leap(problem):
        return None
    model = in_single_precision(model._replace(batch=model.batch._replace(leaps=True)))
    starts = starting_values(problem, everyone, SCALES[0])
    return _minimise(model, everyone, starts, _MAX_ROUGH_PASSES)


def _may_leap(problem: AgeProblem) -> bool:
    """A dome can have several optima, and a leap ends at a worse one more often than a better."""
    return all(curve.kind != DOME for curve in problem.layout.curves)


def _search_from(problem: AgeProblem, rows: Ints, starts: Floats, leaps: bool = False) -> Minima:
    model = problem.model._replace(batch=problem.model.batch._replace(leaps=leaps))
    return _minimise(model, rows, starts, _MAX_PASSES)


def starting_values(problem: AgeProblem, rows: Ints, scale: float) -> Floats:
    """Steady recruitment, with the F that takes each catch and the q that fits each index."""
    layout, natural = problem.layout, problem.natural
    points = np.zeros((len(rows), layout.size))
    points[:, : len(layout.shared)] = [shared.start for shared in layout.shared]
    per_recruit = np.exp(natural[0] - np.cumsum(natural[0]))
    if layout.sizes.plus_group:
        per_recruit[-1] /= -np.expm1(-natural[0, -1])
    catches = np.stack([problem.catch(fleet.name)[rows] for fleet in layout.fleets], axis=2)
    mean_catch = catches.reshape(len(rows), -1).sum(axis=1) / layout.sizes.years
    recruits = scale * np.where(mean_catch > 0, mean_catch, 1.0) / (per_recruit @ problem.weight[0])
    points[:, layout.sizes.recruits] = np.log(recruits)
    initial = slice(len(layout.shared), layout.recruitments.start)
    points[:, initial] = np.log(recruits)[:, None] + np.log(per_recruit[:0:-1])
    points[:, layout.recruitments] = np.log(recruits)[:, None]
    fishing, totals = _live(problem, catches / recruits[:, None, None], per_recruit)
    with np.errstate(all="ignore"):
        points[:, layout.recruitments.stop :] = np.maximum(np.log(fishing), CLOSED)
        for name, place in layout.catchability.items():
            own = problem.observations_of(name)
            ratios = problem.model.batch.observed[rows][:, own] - np.log(totals[:, own] + _TINY)
            points[:, place] = np.ascontiguousarray(ratios).mean(axis=1) - np.log(recruits)
    return points


def _live(problem: AgeProblem, catches: Floats, per_recruit: Floats) -> tuple[Floats, Floats]:
    """With one recruit a year: F [row, year and fleet], and each signal's total [row, signal].

    The catch is taken in the middle of the year, and every other signal is seen as it starts.
    """
    signals, sizes = problem.model.signals, problem.layout.sizes
    chosen = kernel_floats(signals.given * _first_curves(problem)[signals.about[:, CURVE]])
    seen = chosen * signals.weight
    seen[signals.about[:, KIND] == FLEET] *= np.exp(-problem.natural / 2).repeat(sizes.fleets, 0)
    stock = _SteadyStock(
        *(signals.first, chosen, chosen.max(axis=1) + _TINY, seen, problem.natural, per_recruit),
        *(LaneArray(sizes.ages), LaneArray(sizes.years * sizes.fleets), LaneArray(len(seen))),
    )
    fishing = kernel_floats(catches.reshape(len(catches), -1).copy())
    totals = np.empty((len(catches), len(seen)))
    _live_all(sizes, stock, fishing, totals)
    return fishing, totals


@kernel
def _live_all(sizes: Sizes, stock: _SteadyStock, fishing: Floats, totals: Floats) -> None:
    """`fishing` comes with the catches."""
    for first in range(0, len(fishing), WIDTH):
        lanes = min(WIDTH, len(fishing) - first)
        for at in range(fishing.shape[1]):
            for lane in range(lanes):
                stock.fishing[at, lane] = fishing[first + lane, at]
        for age in range(sizes.ages):
            stock.numbers[age] = stock.per_recruit[age]
        for year in range(sizes.years):
            _live_year(sizes, stock, year)
        for lane in range(lanes):
            for at in range(fishing.shape[1]):
                fishing[first + lane, at] = stock.fishing[at, lane]
            for signal in range(totals.shape[1]):
                totals[first + lane, signal] = stock.totals[signal, lane]


@inlined
def _live_year(sizes: Sizes, stock: _SteadyStock, year: int) -> None:
    first, fishing, last = stock.first[year], year * sizes.fleets, sizes.ages - 1
    for signal in range(first, stock.first[year + 1]):
        total = spread(0.0)
        for age in range(sizes.ages):
            total += stock.seen[signal, age] * stock.numbers[age]
        stock.totals[signal] = total
    for fleet in range(sizes.fleets):
        peak = stock.peak[first + fleet]
        harvest = stock.fishing[fishing + fleet] * peak / (stock.totals[first + fleet] + _TINY)
        rate = -log(1.0 - smaller(harvest, _HIGHEST_HARVEST))
        # A tiny harvest is lost in 1 less itself.
        stock.fishing[fishing + fleet] = where(harvest < 1e-8, harvest, rate) / peak
    for age in range(last, -1, -1):
        loss = spread(stock.natural[year, age])
        for fleet in range(sizes.fleets):
            loss += stock.chosen[first + fleet, age] * stock.fishing[fishing + fleet]
        survivors = stock.numbers[age] * exp(-loss)
        if age == last:
            stock.numbers[last] = survivors if sizes.plus_group else spread(0.0)
        elif age == last - 1:
            stock.numbers[last] += survivors
        else:
            stock.numbers[age + 1] = survivors


def _first_curves(problem: AgeProblem) -> Floats:
    layout = problem.layout
    values = np.ones((len(layout.curves), len(layout.ages)))
    for row, curve in zip(values, layout.curves, strict=True):
        starts = [layout.shared[place].start for place in curve.places]
        if curve.kind in (LOGISTIC, DOME):
            row *= AgeCurve(a50=starts[0], slope=np.exp(starts[1])).at(layout.ages)
        if curve.kind == DOME:
            row *= 1 - AgeCurve(a50=starts[2], slope=np.exp(starts[3])).at(layout.ages)
    return values
