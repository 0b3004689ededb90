"""Noise: random series from draws that are keyed by kind and year, and how large it is."""

import numpy as np

from simtest.data.data_sets import DataSets, Design
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws

_SHARE_OF_STATED = 0.5  # of the variance
# For an index with no CVs:
_FEW_OBSERVATIONS, _LEAST_LIKELY_SIGMA = 4, 0.02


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
    draw = draws.uniform if uniform else draws.normal

    def of_turn(number: int) -> Floats:
        own: Ints = years[turn == number]
        first, count = int(own[0]), int(own[-1] - own[0] + 1)
        series = autocorrelated(draw(f"{kind} {number} {index}", first, count), autocorrelation)
        return series.T if count == len(own) else series.T[own - first]

    if len(years) and not turn.any():
        return of_turn(0).T
    drawn = np.empty((len(years), len(draws)))
    for number in np.unique(turn).tolist():
        drawn[turn == number] = of_turn(number)
    return drawn.T


def closely_followed(data: DataSets, log_predicted: Floats) -> list[str]:
    """The indices whose residuals in one fit are too small to be taken for their noise.

    A model with a recruitment for every year can follow an index's noise, and any model can follow
    a few observations. Data that are drawn with those residuals' spread are better than real ones.
    """
    found, design = [], data.design
    for name in np.unique(design.index):
        own = design.index == name
        variance = np.mean((data.log_values[0] - log_predicted)[own] ** 2)
        stated = np.mean(design.sigma[own] ** 2)
        if np.isnan(stated):
            is_close = own.sum() < _FEW_OBSERVATIONS or variance < _LEAST_LIKELY_SIGMA**2
        else:
            is_close = variance < _SHARE_OF_STATED * stated
        if is_close:
            found.append(str(name))
    return found
