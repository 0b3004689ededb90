"""Statistics of a sample of replicates, each with its Monte Carlo standard error."""

import math

import numpy as np

from simtest.engine.arrays import Floats

NORMAL_95 = 1.959963984540054
Figure = tuple[float, float]  # a value and its Monte Carlo standard error
_MISSING = (math.nan, math.nan)


def proportion(hits: float, count: int) -> Figure:
    """A share, and its binomial standard error."""
    if count == 0:
        return _MISSING
    share = hits / count
    return share, math.sqrt(share * (1 - share) / count)


def quantile(ordered: Floats, share: float) -> Figure:
    """A quantile of sorted values; its error is from the order statistics of a 95% interval."""

    def at(level: float) -> float:
        position = min(max(level, 0.0), 1.0) * (len(ordered) - 1)
        below, above = ordered[math.floor(position)], ordered[math.ceil(position)]
        return float(below + position % 1 * (above - below))

    spread = math.sqrt(share * (1 - share) / len(ordered))
    low, high = max(share - NORMAL_95 * spread, 0.0), min(share + NORMAL_95 * spread, 1.0)
    return at(share), (at(high) - at(low)) / (high - low) * spread if len(ordered) > 1 else math.nan


def finite(values: Floats) -> Floats:
    """The values that are finite."""
    keep = np.isfinite(values)
    return values if keep.all() else values[keep]


def _moments(values: Floats) -> tuple[float, float]:
    centre = float(values.sum()) / len(values)
    if len(values) < 2:
        return centre, math.nan
    centred = values - centre
    return centre, math.sqrt(float(np.einsum("i,i", centred, centred)) / (len(values) - 1))


def mean(values: Floats) -> Figure:
    """The mean."""
    centre, sd = _moments(values)
    return centre, sd / math.sqrt(len(values))


def standard_deviation(values: Floats) -> Figure:
    """The normal-theory error, sd / sqrt(2 (n - 1)), scaled up for tails that are heavier."""
    count, (centre, sd) = len(values), _moments(values)
    if not sd > 0:
        return sd, sd
    squares = np.square((values - centre) / sd)
    kurtosis = float(np.einsum("i,i", squares, squares)) / count * (count / (count - 1)) ** 2
    return sd, sd * math.sqrt(max(kurtosis - 1, 2.0) / (4 * (count - 1)))


def root_mean_square(values: Floats) -> Figure:
    if len(values) == 0:
        return _MISSING
    square, error = mean(values * values)
    root = math.sqrt(square)
    return root, error / (2 * root) if root > 0 else 0.0
