"""Statistics of a sample of replicates, each with its Monte Carlo standard error."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from simtest.engine.arrays import Floats, Ints, kernel_floats
from simtest.engine.kernel import kernel

NORMAL_95 = 1.959963984540054
Figure = tuple[float, float]  # a value and its Monte Carlo standard error
_SORTED_WHOLE, _SAMPLE, _MOST_BINS = 4096, 384, 8192
_MISSING = (math.nan, math.nan)


def proportion(hits: float, count: int) -> Figure:
    """A share, and its binomial standard error."""
    if count == 0:
        return _MISSING
    share = hits / count
    return share, math.sqrt(share * (1 - share) / count)


def quantiles(values: Floats, shares: Sequence[float], count: int | None = None) -> list[Figure]:
    """Exact quantiles; each error is from the order statistics of a 95% interval.

    With `count`, only so many values count, and the others are +inf.
    """
    count = len(values) if count is None else count
    ranks, weights, scale = _positions(tuple(shares), count)
    below, above = _order_statistics(values, ranks)
    low, middle, high = below + weights * (above - below)
    return list(zip(middle.tolist(), ((high - low) * scale).tolist(), strict=True))


@lru_cache(maxsize=64)
def _positions(shares: tuple[float, ...], count: int) -> tuple[Ints, Floats, Floats]:
    """The ranks around each interval's ends and middle; the upper ones' weights; error / width."""
    share = np.array(shares)
    spread = np.sqrt(share * (1 - share) / count)
    levels = np.clip([share - NORMAL_95 * spread, share, share + NORMAL_95 * spread], 0, 1)
    positions = levels * (count - 1)
    ranks = np.array([np.floor(positions), np.ceil(positions)], np.int64)
    return ranks, positions % 1, (spread if count > 1 else np.nan) / (levels[2] - levels[0])


def _order_statistics(values: Floats, ranks: Ints) -> Floats:
    """As `np.sort(values)[ranks]`, but only the bins of a histogram that hold them are sorted."""
    if len(values) <= _SORTED_WHOLE:
        return np.sort(values)[ranks]
    sample = np.sort(values[:: len(values) // _SAMPLE])
    sample = sample[np.isfinite(sample)]
    low, high = (float(sample[4]), float(sample[-5])) if len(sample) > 10 else (0.0, 1.0)
    sizes = np.zeros(min(len(values) // 4, _MOST_BINS), dtype=np.int64)
    scale = min(len(sizes) / max(high - low, 1e-290), 1e290)
    bins, kept = np.empty(len(values), np.uint16), np.empty(len(values))
    wanted, where = np.unique(ranks.ravel(), return_inverse=True)
    places = np.zeros_like(wanted)
    count = _keep_bins(kernel_floats(values), wanted, low, scale, bins, sizes, kept, places)
    return np.sort(kept[:count])[places[where].reshape(ranks.shape)]


@kernel
def _keep_bins(
    values: Floats,
    ranks: Ints,
    low: float,
    scale: float,
    bins: NDArray[np.uint16],
    sizes: Ints,
    kept: Floats,
    places: Ints,
) -> int:
    """Copy the values of the bins that hold the ascending ranks, and place each rank among them."""
    last = len(sizes) - 1.0
    for at in range(len(values)):
        position = (values[at] - low) * scale
        position = position if position < last else last  # NaN too, which sorts last
        bins[at] = np.int32(position if position > 0 else 0.0)
    for at in range(len(values)):
        sizes[bins[at]] += 1
    before = count = rank = 0
    for number in range(len(sizes)):
        size, sizes[number] = sizes[number], 0
        while rank < len(ranks) and ranks[rank] < before + size:
            places[rank], sizes[number] = count + ranks[rank] - before, size
            rank += 1
        before, count = before + size, count + sizes[number]
    count = 0
    for at in range(len(values)):
        if sizes[bins[at]] > 0:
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


def _sum_of_two(_: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, numbers: Any) -> Any:
        return builder.fadd(*numbers, flags=("reassoc",))

    return types.float64(types.float64, types.float64), generate


# A loop of these may keep several partial sums, in vector registers. If the loop writes to no
# array, their order depends on its length and on the processor, and on nothing else.
_plus = intrinsic(_sum_of_two)


@kernel
def moments(values: Floats) -> Moments:
    """The moments of the finite values of a contiguous array."""
    size, origin = 0, 0.0
    for value in values:
        if math.isfinite(value):
            origin = value
            break
    first = second = third = fourth = 0.0
    for at in range(len(values)):
        is_finite = abs(values[at]) < math.inf
        shifted = values[at] - origin if is_finite else 0.0
        square = shifted * shifted
        size, first, second = size + is_finite, _plus(first, shifted), _plus(second, square)
        third, fourth = _plus(third, square * shifted), _plus(fourth, square * square)
    return Moments(size, origin, first, second, third, fourth)
