"""Random series, from draws that are keyed by kind and year."""

import numpy as np

from simtest.data.data_sets import Design
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws


def autocorrelated(normals: Floats, correlation: float) -> Floats:
    """An AR(1) series of variance 1 along the last axis, started at its stationary spread."""
    if correlation == 0:
        return normals
    series = np.array(normals)
    for year in range(1, series.shape[-1]):
        fresh = np.sqrt(1 - correlation**2) * normals[..., year]
        series[..., year] = correlation * series[..., year - 1] + fresh
    return series


def observation_draws(
    draws: Draws,
    kind: str,
    design: Design,
    index: str,
    *,
    autocorrelation: float = 0.0,
    uniform: bool = False,
) -> Floats:
    """A draw for each observation of one index, [replicate, its observation].

    An index's second observation in a year has a stream of its own, and so on.
    """
    years = design.year[design.index == index]
    turn = np.arange(len(years)) - np.searchsorted(years, years)
    drawn = np.empty((len(years), len(draws)))
    for number in np.unique(turn):
        own: Ints = years[turn == number]
        first, count = int(own[0]), int(own[-1] - own[0] + 1)
        draw = draws.uniform if uniform else draws.normal
        series = autocorrelated(draw(f"{kind} {number} {index}", first, count), autocorrelation)
        drawn[turn == number] = series.T[own - first]
    return drawn.T
