"""Starting values, and the search from them."""

from functools import partial

import numpy as np

from simtest.data.ages.values import AgeCurve
from simtest.engine.arrays import Floats, Ints
from simtest.engine.newton import FINISHED, Minima, minimiser
from simtest.estimators.catch_at_age.arrays import CLOSED, CURVE, DOME, LOGISTIC
from simtest.estimators.catch_at_age.model import AgeProblem
from simtest.estimators.catch_at_age.objective import load
from simtest.estimators.catch_at_age.sweep import height, scoring_step
from simtest.estimators.interface import Hold
from simtest.estimators.search import held, search_again

_minimise = minimiser(load, height, scoring_step)
_MAX_PASSES = 400
# The unfished biomass of each start, in mean catches. After a failure all are tried, with no leap.
SCALES = (20.0, 6.0, 100.0)
_HIGHEST_HARVEST = 0.6
_TINY = 1e-300


def search(problem: AgeProblem, start: Floats | None = None, hold: Hold | None = None) -> Minima:
    """From `start` [data set, parameter] alone, or else from its own."""
    minimise, everyone = partial(_search_from, problem), np.arange(len(problem.data))
    first = starting_values(problem, everyone, SCALES[0]) if start is None else start.copy()
    best = minimise(everyone, held(first, hold), is_rough=start is None)
    if start is None and len(rows := np.flatnonzero(best.outcome != FINISHED)):
        starts = np.stack([starting_values(problem, rows, scale) for scale in SCALES])
        search_again(best, rows, held(starts, hold, rows), minimise)
    return best


def _search_from(problem: AgeProblem, rows: Ints, starts: Floats, is_rough: bool = False) -> Minima:
    model = problem.model._replace(batch=problem.model.batch._replace(is_rough=is_rough))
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
    with np.errstate(all="ignore"):
        fishing, totals = _live(problem, catches / recruits[:, None, None], per_recruit)
        points[:, layout.recruitments.stop :] = np.maximum(np.log(fishing), CLOSED)
        for name, place in layout.catchability.items():
            own = problem.observations_of(name)
            ratios = problem.model.batch.observed[rows][:, own] - np.log(totals[own].T + _TINY)
            points[:, place] = np.ascontiguousarray(ratios).mean(axis=1) - np.log(recruits)
    return points


def _live(problem: AgeProblem, catches: Floats, per_recruit: Floats) -> tuple[Floats, Floats]:
    """With one recruit a year: F [row, year and fleet], and each signal's total [signal, row].

    The catch is taken in the middle of the year, and every signal is seen as it starts.
    """
    signals, fleets = problem.model.signals, problem.layout.sizes.fleets
    chosen = signals.given * _first_curves(problem)[signals.about[:, CURVE]]
    numbers = np.tile(per_recruit[:, None], len(catches))
    fishing, totals = np.empty(catches.shape), np.empty((len(chosen), len(catches)))
    for year, natural in enumerate(problem.natural):
        first, stop = signals.first[year : year + 2]
        seen = chosen[first : stop - 1] * signals.weight[first : stop - 1]
        seen[:fleets] *= np.exp(-natural / 2)
        totals[first : stop - 1] = sum(seen[:, [age]] * row for age, row in enumerate(numbers))
        loss = natural[:, None]
        for fleet, signal in enumerate(range(first, first + fleets)):
            peak = chosen[signal].max() + _TINY
            harvest = catches[:, year, fleet] * peak / (totals[signal] + _TINY)
            fishing[:, year, fleet] = -np.log1p(-np.minimum(harvest, _HIGHEST_HARVEST)) / peak
            loss = loss + chosen[signal, :, None] * fishing[:, year, fleet]
        survivors = numbers * np.exp(-loss)
        numbers[1:] = survivors[:-1]
        numbers[-1] += problem.layout.sizes.plus_group * survivors[-1]
    return fishing.reshape(len(catches), -1), totals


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
