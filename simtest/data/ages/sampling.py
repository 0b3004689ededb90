"""Multinomial and Dirichlet-multinomial samples.

Each sample has a generator of its own (SplitMix64), started from one keyed draw, so it depends on
nothing but its replicate, source and year. With theta, the shares of a sample of n fish are first
drawn from Dirichlet(theta n p), and its effective size is (1 + theta n) / (1 + theta).
"""

import math

import numpy as np
from numpy.typing import NDArray

from simtest.engine.arrays import Floats, kernel_floats
from simtest.engine.kernel import helper, inlined, kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)
# Draws are made and counted in whole blocks, which vectorise. A chunk's count fits in 10 bits.
_CHUNK, _BLOCK = 1008, 16


def draw_counts(expected: Floats, sizes: Floats, seeds: Floats, theta: float) -> Floats:
    """Counts [replicate, sample, age]. `expected` and `sizes` may have one row for all."""
    counts = np.zeros((*seeds.shape, expected.shape[2]))
    expected, sizes, seeds = map(kernel_floats, (expected, sizes, seeds))
    shares, limits = np.empty(expected.shape[2]), np.zeros(expected.shape[2] + 2, np.uint32)
    fish, state = np.empty(_CHUNK, np.uint32), np.empty(1, np.uint64)
    _draw(expected, sizes, seeds, float(theta), counts, shares, limits, fish, state)
    return counts


@inlined
def _mixed(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@helper
def _uniform(state: NDArray[np.uint64]) -> float:
    state[0] += _STEP
    return (float(_mixed(state[0]) >> np.uint64(12)) + 0.5) / 2.0**52


@helper
def _log_gamma_draw(shape: float, state: NDArray[np.uint64]) -> float:
    """Marsaglia and Tsang's method. A small shape gives values that only a logarithm can hold."""
    boost = math.log(_uniform(state)) / shape if shape < 1 else 0.0
    d = shape + (2 / 3 if shape < 1 else -1 / 3)
    while True:
        normal = math.sqrt(-2 * math.log(_uniform(state))) * math.cos(2 * math.pi * _uniform(state))
        root = 1 + normal / math.sqrt(9 * d)
        if root > 0:
            log_cube = 3 * math.log(root)
            if math.log(_uniform(state)) < normal**2 / 2 + d * (1 - root**3 + log_cube):
                return math.log(d) + log_cube + boost


@helper
def _scatter(shares: Floats, concentration: float, state: NDArray[np.uint64]) -> float:
    """Replace shares by a Dirichlet draw about them, at any scale. Returns their new sum."""
    largest, total = -math.inf, 0.0
    for age in range(len(shares)):
        shape = concentration * shares[age]
        shares[age] = _log_gamma_draw(shape, state) if shape > 0 else -math.inf
        largest = max(largest, shares[age])
    for age in range(len(shares)):
        shares[age] = math.exp(shares[age] - largest)
        total += shares[age]
    return total


@kernel
def _draw(
    expected: Floats,
    sizes: Floats,
    seeds: Floats,
    theta: float,
    counts: Floats,
    shares: Floats,
    limits: NDArray[np.uint32],
    fish: NDArray[np.uint32],
    state: NDArray[np.uint64],
) -> None:
    for at in range(seeds.shape[0]):
        row, sized = at % len(expected), at % len(sizes)
        for sample in range(seeds.shape[1]):
            size, total = sizes[sized, sample], 0.0
            for age in range(len(shares)):
                shares[age] = expected[row, sample, age]
                total += shares[age]
            if not (size > 0 and 0 < total < math.inf):
                continue
            left = max(int(size + 0.5), 1)
            state[0] = _mixed(np.uint64(seeds[at, sample] * 2.0**53))
            if theta > 0:
                for age in range(len(shares)):
                    shares[age] /= total
                total = _scatter(shares, theta * left, state)
            oldest = _fill_limits(shares, total, limits)
            while left > 0:
                count = min(left, len(fish))
                padded, left = _fill_fish(fish, count, state), left - count
                # Counting the draws under each limit vectorises; a search for each fish would not.
                younger = 0
                for first in range(0, oldest, 3):
                    packed = _count_under(fish, padded, limits, first)
                    for age in range(first, min(first + 3, oldest)):
                        counts[at, sample, age] += (packed & 1023) - younger
                        younger, packed = packed & 1023, packed >> 10
                counts[at, sample, oldest] += count - younger


@inlined
def _fill_limits(shares: Floats, total: float, limits: NDArray[np.uint32]) -> int:
    """A draw under an age's limit is of that age or younger. Returns the oldest, which has none."""
    bound = 0.0
    for age in range(len(shares) - 1):
        bound += shares[age]
        edge = bound / total * 2.0**32
        if not edge < 2.0**32:
            return age
        limits[age] = np.uint32(edge)
    return len(shares) - 1


@inlined
def _fill_fish(fish: NDArray[np.uint32], count: int, state: NDArray[np.uint64]) -> int:
    """Draws, and after them values that are under no limit. Returns how many of both."""
    origin, padded = state[0], (count + _BLOCK - 1) // _BLOCK * _BLOCK
    position = origin
    for one in range(padded):
        position += _STEP
        draw = np.uint32(_mixed(position) >> np.uint64(32))
        fish[one] = draw if np.int32(one) < np.int32(count) else np.uint32(2**32 - 1)
    state[0] = origin + np.uint64(count) * _STEP
    return padded


@inlined
def _count_under(
    fish: NDArray[np.uint32], count: int, limits: NDArray[np.uint32], first: int
) -> int:
    """The draws under three limits, in 10 bits each, so that one narrow sum holds them all."""
    packed, low, middle, high = np.uint32(0), limits[first], limits[first + 1], limits[first + 2]
    for one in range(count):
        draw = fish[one]
        packed = np.uint32(packed + (draw < low) + ((draw < middle) << 10) + ((draw < high) << 20))
    return int(np.int64(packed))
