"""Statistics of a sample of replicates, each with its Monte Carlo standard error."""

import math
from collections.abc import Sequence

import numpy as np

from simtest.engine.arrays import Floats, Ints

NORMAL_95 = 1.959963984540054
Figure = tuple[float, float]  # a value and its Monte Carlo standard error
_SAMPLE, _MOST_BINS = 512, 8192
_MISSING = (math.nan, math.nan)


def proportion(hits: float, count: int) -> Figure:
    """A share, and its binomial standard error."""
    if count == 0:
        return _MISSING
    share = hits / count
    return share, math.sqrt(share * (1 - share) / count)


def quantiles(values: Floats, shares: Sequence[float]) -> list[Figure]:
    """Exact quantiles; each error is from the order statistics of a 95% interval."""
    share = np.array(shares)
    spread = np.sqrt(share * (1 - share) / len(values))
    levels = np.clip([share - NORMAL_95 * spread, share, share + NORMAL_95 * spread], 0, 1)
    positions = levels * (len(values) - 1)
    below, above = _order_statistics(
        values, np.array([np.floor(positions), np.ceil(positions)], int)
    )
    low, middle, high = below + positions % 1 * (above - below)
    errors = (high - low) / (levels[2] - levels[0]) * (spread if len(values) > 1 else np.nan)
    return list(zip(middle.tolist(), errors.tolist(), strict=True))


def _order_statistics(values: Floats, ranks: Ints) -> Floats:
    """As `np.sort(values)[ranks]`, but only the bins of a histogram that hold them are sorted."""
    if len(values) <= _SAMPLE:
        return np.sort(values)[ranks]
    sample = np.sort(values[:: 4 * len(values) // _SAMPLE])
    low, high, count = sample[4], sample[-5], min(len(values) // 4, _MOST_BINS)
    scaled = values - low
    scaled *= min(count / max(float(high - low), 1e-290), 1e290)
    bins = np.clip(scaled, 0, count - 1, out=scaled).astype(np.intp)
    sizes = np.bincount(bins, minlength=count)
    holders = np.searchsorted(np.cumsum(sizes), ranks, side="right")
    is_needed = np.zeros(count, dtype=bool)
    is_needed[holders] = True
    skipped = np.cumsum(sizes * ~is_needed)[holders]
    return np.asarray(np.sort(values[is_needed.take(bins)])[ranks - skipped])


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
