"""Statistics of a sample of replicates, each with its Monte Carlo standard error."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simtest.engine.arrays import Floats, Ints, kernel_floats, kernel_ints
from simtest.engine.kernel import inlined, kernel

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
    sizes = np.zeros(min(len(values) // 4, _MOST_BINS), dtype=np.int64)
    scale = min(len(sizes) / max(float(sample[-5] - sample[4]), 1e-290), 1e290)
    kept, places = np.empty(len(values)), np.zeros(ranks.size, dtype=np.int64)
    count = _keep_bins(
        kernel_floats(values), kernel_ints(ranks.ravel()), sample[4], scale, sizes, kept, places
    )
    return np.sort(kept[:count])[places.reshape(ranks.shape)]


@inlined
def _bin(value: float, low: float, scale: float, bins: int) -> int:
    position = (value - low) * scale
    return int(min(position, bins - 1.0)) if position > 0 else 0


@kernel
def _keep_bins(
    values: Floats, ranks: Ints, low: float, scale: float, sizes: Ints, kept: Floats, places: Ints
) -> int:
    """Copy the values of the bins that hold the ranks, and say where each rank falls among them."""
    for at in range(len(values)):
        sizes[_bin(values[at], low, scale, len(sizes))] += 1
    before = count = 0
    for number in range(len(sizes)):
        size, sizes[number] = sizes[number], 0
        for at in range(len(ranks)):
            if before <= ranks[at] < before + size:
                places[at], sizes[number] = count + ranks[at] - before, size
        before, count = before + size, count + sizes[number]
    count = 0
    for at in range(len(values)):
        if sizes[_bin(values[at], low, scale, len(sizes))] > 0:
            kept[count] = values[at]
            count += 1
    return count


class Moments(NamedTuple):
    """A sample's size, and sums of powers about one of its values, so a constant has no spread."""

    size: int
    origin: float
    first: float
    second: float
    third: float
    fourth: float

    def mean(self) -> Figure:
        if self.size == 0:
            return _MISSING
        return self.origin + self.first / self.size, math.sqrt(self._variance() / self.size)

    def root_of_mean(self) -> Figure:
        """For a sample of squares, their root mean square."""
        square, error = self.mean()
        root = math.sqrt(max(square, 0.0))
        return root, error / (2 * root) if root else error

    def standard_deviation(self) -> Figure:
        """Its error is normal theory's, sd / sqrt(2 (n - 1)), scaled up for heavier tails."""
        variance, size = self._variance(), self.size
        if not variance > 0:
            return variance, variance
        shift, spread = self.first / size, variance * (size - 1) / size
        fourth = self.fourth - shift * (
            4 * self.third - shift * (6 * self.second - 3 * shift * self.first)
        )
        kurtosis, sd = fourth / size / spread / spread, math.sqrt(variance)
        return sd, sd * math.sqrt(max(kurtosis - 1, 2.0) / (4 * (size - 1)))

    def _variance(self) -> float:
        if self.size < 2:
            return math.nan
        return max(self.second - self.first * self.first / self.size, 0.0) / (self.size - 1)


@kernel
def moments(values: Floats) -> Moments:
    """The moments of the finite values of a contiguous array."""
    size, origin = 0, 0.0
    for value in values:
        if math.isfinite(value):
            origin = value
            break
    first = second = third = fourth = 0.0
    for value in values:
        if abs(value) < math.inf:
            shifted = value - origin
            square = shifted * shifted
            size, first, second = size + 1, first + shifted, second + square
            third, fourth = third + square * shifted, fourth + square * square
    return Moments(size, origin, first, second, third, fourth)
