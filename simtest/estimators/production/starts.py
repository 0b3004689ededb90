"""Where a production model's searches start."""

import numpy as np

from simtest.data.data_sets import DataSets
from simtest.data.priors import LognormalPrior
from simtest.engine.arrays import Floats
from simtest.estimators.production.objective import CAPACITY, INITIAL, RATE, ProductionArrays
from simtest.estimators.production.places import CurvePlaces
from simtest.estimators.search import typical_log_biomass

# r, rK/4 over the largest catch, and B[1]/K.
_CATCH_STARTS = (
    (0.3, 1.0, 1.0),
    (0.1, 1.0, 0.6),
    (0.8, 1.2, 0.6),
    (0.3, 4.0, 0.2),
    (0.8, 4.0, 0.15),
    (1.4, 1.5, 1.0),
)
# r, K over the typical biomass, and B[1]/K.
_INDEX_STARTS = ((0.5, 1.5, 0.7), (0.15, 4.0, 0.3))


def starting_points(curve: CurvePlaces, data: DataSets, model: ProductionArrays) -> Floats:
    """[start, data set, place]."""
    typical = typical_log_biomass(curve.assumptions, data)
    largest = data.catch.max(axis=1)
    log_catch = np.where(largest > 0, np.log(np.maximum(largest, 1e-300)), typical - 3)
    rate, capacity = curve.treatments[RATE], curve.treatments[CAPACITY]
    guesses = [
        (r, log_catch + np.log(4 * msy / (rate.fixed or r)), b) for r, msy, b in _CATCH_STARTS
    ]
    guesses += [(r, typical + np.log(factor), b) for r, factor, b in _INDEX_STARTS]
    if isinstance(rate.prior, LognormalPrior):
        guesses.append((rate.prior.median, log_catch + np.log(4 / rate.prior.median), 1.0))
    if isinstance(capacity.prior, LognormalPrior):
        guesses.append((guesses[-1][0], np.log(capacity.prior.median), 1.0))
    starts = np.zeros((len(guesses), len(data), model.system.size))
    # A steeper curve than Schaefer's yields less at the same r and K.
    room = np.log(max(curve.shape or 1.0, 1.0))
    stated = curve.assumptions.initial_depletion
    stated = stated.median if isinstance(stated, LognormalPrior) else stated
    for start, (r, log_capacity, depletion) in zip(starts, guesses, strict=True):
        start[:, model.priors.unknown] = model.priors.log_medians.T
        start[:, RATE] = np.log(r)
        start[:, CAPACITY] = log_capacity + room
        if stated is not None and stated < depletion:
            # The first biomass stays as large, or it could not bear the first catches.
            start[:, CAPACITY] += np.log(depletion / stated)
        start[:, list(curve.fixed)] = list(curve.fixed.values())
        start[:, INITIAL] = start[:, CAPACITY] + np.log(stated or depletion)
    return starts
