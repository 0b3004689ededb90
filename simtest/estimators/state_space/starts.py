"""Where the searches start."""

from typing import NamedTuple

import numpy as np

from simtest.engine.arrays import Floats
from simtest.estimators.state_space.arrays import CAPACITY, DEPLETION, PROCESS, RATE, SHAPE
from simtest.estimators.state_space.layout import PointLayout


class _Guess(NamedTuple):
    rate: float  # over its prior's median
    msy: float  # over the largest catch
    depletion: float  # over its prior's median
    process_sigma: float
    observation_sigma: float


# Optima differ mostly in which of the two errors explains the indices' ups and downs.
_GUESSES = (
    _Guess(1.0, 0.6, 1.0, 0.07, 0.15),
    _Guess(1.0, 1.5, 1.0, 0.25, 0.1),
    _Guess(2.5, 0.8, 0.7, 0.03, 0.3),
    _Guess(0.5, 4.0, 0.6, 0.15, 0.3),
)
# With no prior: r, the first depletion, and m.
_USUAL = {RATE: 0.3, DEPLETION: 0.9, SHAPE: 2.0}
_LEAST_CAPACITY = 3.0  # over the largest catch
_USUAL_LOG_DEPLETION = -0.5  # while the indices were made


def starting_points(layout: PointLayout, given: Floats | None = None) -> Floats:
    """[start, data set, place]: the model's own, or the `given` parameters alone."""
    centre = np.tile(layout.fixed_point, (len(layout.data), 1))
    known = set(range(len(layout.places))) - set(layout.estimated)
    for place in _USUAL.keys() - known:
        centre[:, place] = np.log(_USUAL[place])
    for term in layout.own_terms:
        centre[:, term.parameter] = term.log_median(layout.centred)
        known.add(term.parameter)
    if given is not None:
        points = layout.points(given)
        points[:, layout.unweighted] = centre[:, layout.unweighted]
        return points[None]
    levels = {
        layout.first_q + at: layout.mean_of(at, layout.data.log_values)
        for at in np.flatnonzero(layout.weights > 0).tolist()
    }
    return np.array([_guessed(layout, guess, centre, known, levels) for guess in _GUESSES])


def _guessed(
    layout: PointLayout, guess: _Guess, centre: Floats, known: set[int], levels: dict[int, Floats]
) -> Floats:
    """`known` places are fixed or have priors; `levels` are the indices' mean logs, by their q."""
    start = centre.copy()

    def put(place: int, log_value: Floats | float) -> None:
        if place in layout.estimated:
            start[:, place] = log_value

    put(RATE, centre[:, RATE] + np.log(guess.rate))
    put(DEPLETION, centre[:, DEPLETION] + np.log(guess.depletion))
    put(PROCESS, np.log(guess.process_sigma))
    for place in range(PROCESS + 1, layout.first_q):
        put(place, np.log(guess.observation_sigma))
    # r K / MSY is e for Fox's curve and 4 for Schaefer's, and near this for any other.
    room = 1.4 + 1.3 * np.exp(start[:, SHAPE])
    catches = np.maximum(guess.msy * room * np.exp(-start[:, RATE]), _LEAST_CAPACITY)
    with np.errstate(divide="ignore"):
        capacity = np.log(catches * layout.data.catch.max(axis=1))
    for place in levels.keys() & known:
        capacity = np.maximum(capacity, levels[place] - centre[:, place] - _USUAL_LOG_DEPLETION)
    put(CAPACITY, np.where(np.isfinite(capacity), capacity, centre[:, CAPACITY]))
    usual = start[:, CAPACITY] + np.minimum(start[:, DEPLETION], _USUAL_LOG_DEPLETION)
    for place in levels.keys() - known:
        put(place, levels[place] - usual)
    return start
