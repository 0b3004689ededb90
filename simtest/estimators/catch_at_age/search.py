"""The search for each data set's optimum."""

from functools import partial

import numpy as np

from simtest.engine.arrays import Floats, Ints
from simtest.engine.newton import FINISHED, Minima, minimiser
from simtest.estimators.catch_at_age.arrays import DOME
from simtest.estimators.catch_at_age.model import AgeProblem
from simtest.estimators.catch_at_age.objective import load
from simtest.estimators.catch_at_age.start import starting_values
from simtest.estimators.catch_at_age.sweep import height, scoring_step
from simtest.estimators.interface import Hold
from simtest.estimators.search import held, search_again

_minimise = minimiser(load, height, scoring_step)
_MAX_PASSES = 400
# The unfished biomass of each start, in mean catches. The later ones follow a failure.
SCALES = (20.0, 6.0, 100.0)


def search(problem: AgeProblem, start: Floats | None = None, hold: Hold | None = None) -> Minima:
    """From `start` [data set, parameter] alone, or else from its own."""
    minimise, everyone = partial(_search_from, problem), np.arange(len(problem.data))
    first = starting_values(problem, everyone, SCALES[0]) if start is None else start.copy()
    # A dome can have several optima, and a leap ends at a worse one more often than at a better.
    leaps = start is None and all(curve.kind != DOME for curve in problem.layout.curves)
    best = minimise(everyone, held(first, hold), leaps=leaps)
    if start is None and len(rows := np.flatnonzero(best.outcome != FINISHED)):
        untried = SCALES if leaps else SCALES[1:]
        starts = np.stack([starting_values(problem, rows, scale) for scale in untried])
        search_again(best, rows, held(starts, hold, rows), minimise)
    return best


def _search_from(problem: AgeProblem, rows: Ints, starts: Floats, leaps: bool = False) -> Minima:
    model = problem.model._replace(batch=problem.model.batch._replace(leaps=leaps))
    return _minimise(model, rows, starts, _MAX_PASSES)
