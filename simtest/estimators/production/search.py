"""The best of a production model's searches from several starts.

Bent steps (see `valley`) find out quickly which start wins. In a flat valley the standard errors
depend on just where a search stops, so the winner is then searched again with straight steps:
what is reported does not depend on the short cut.
"""

import numpy as np

from simtest.engine.arrays import Bools, Floats, Ints
from simtest.engine.newton import FINISHED, Minima, minimiser
from simtest.estimators.production.derivatives import newton_step
from simtest.estimators.production.objective import (
    CAPACITY,
    FREE_HEADROOM,
    INITIAL,
    SHAPE,
    ProductionArrays,
    load,
)
from simtest.estimators.production.valley import evaluate_bent, remember
from simtest.estimators.search import keep_better

minimise = minimiser(load, evaluate_bent, newton_step, damped=True, remember=remember)
MAX_PASSES = 1500
# By then a search has chosen its valley, and most have ended.
PLAIN_PASSES = 16.0
_SAME_OBJECTIVE = 1e-6


def search(model: ProductionArrays, starts: Floats) -> Minima:
    """The best end of the searches from `starts` [start, data set, unknown]."""
    everyone = np.arange(starts.shape[1])
    if len(starts) == 1 or not _can_bend(model):
        return _best_of(model, everyone, starts)[0]
    best, winner = _best_of(model._replace(plain_passes=PLAIN_PASSES), everyone, starts)
    is_sure = best.outcome == FINISHED
    rows = np.flatnonzero(is_sure & (best.passes > PLAIN_PASSES) & ~_is_at_ceiling(best.points))
    again = minimise(model, rows, starts[winner[rows], rows], MAX_PASSES)
    is_same = np.isclose(again.objective, best.objective[rows], rtol=0, atol=_SAME_OBJECTIVE)
    is_sure[rows] = is_same & (again.outcome == FINISHED)
    _put(best, rows, again)
    if len(rows := np.flatnonzero(~is_sure)):
        _put(best, rows, _best_of(model, rows, starts[:, rows])[0])
    return best


def _can_bend(model: ProductionArrays) -> bool:
    """B[1] must be free. With the shape free too, bent steps lead elsewhere than straight ones."""
    return not model.is_tied and model.held != INITIAL and model.dynamic == SHAPE


def _is_at_ceiling(points: Floats) -> Bools:
    """Where the penalty on K ends the valley, and all searches stop at one point."""
    return np.asarray(points[:, CAPACITY] - points[:, INITIAL] > FREE_HEADROOM)


def _best_of(model: ProductionArrays, rows: Ints, starts: Floats) -> tuple[Minima, Ints]:
    """The best end for each of `rows`, and the start that led to it."""
    tried = np.tile(rows, len(starts))
    found = minimise(model, tried, starts.reshape(len(tried), starts.shape[2]), MAX_PASSES)
    best = Minima._make(table[: len(rows)].copy() for table in found)
    if len(rows):
        keep_better(best, np.arange(len(rows)), found)
    is_best = found.objective.reshape(starts.shape[:2]) == best.objective
    return best, is_best.argmax(axis=0)


def _put(best: Minima, rows: Ints, found: Minima) -> None:
    for table, part in zip(best, found, strict=True):
        table[rows] = part
