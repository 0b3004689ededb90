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
_CHUNK = 1024


def draw_counts(expected: Floats, sizes: Floats, seeds: Floats, theta: float) -> Floats:
    """Counts [replicate, sample, age]. `expected` and `sizes` may have one row for all."""
    counts = np.zeros((*seeds.shape, expected.shape[2]))
    expected, sizes, seeds = map(kernel_floats, (expected, sizes, seeds))
    scratch = np.empty(expected.shape[2]), np.empty(_CHUNK, np.uint32), np.empty(1, np.uint64)
    _draw(expected, sizes, seeds, float(theta), counts, *scratch)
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
    fish: NDArray[np.uint32],
    state: NDArray[np.uint64],
) -> None:
    for at in range(seeds.shape[0]):
        for sample in range(seeds.shape[1]):
            size, total = sizes[at % len(sizes), sample], 0.0
            for age in range(len(shares)):
                shares[age] = expected[at % len(expected), sample, age]
                total += shares[age]
            if not (size > 0 and 0 < total < math.inf):
                continue
            left = max(int(size + 0.5), 1)
            state[0] = _mixed(np.uint64(seeds[at, sample] * 2.0**53))
            if theta > 0:
                for age in range(len(shares)):
                    shares[age] /= total
                total = _scatter(shares, theta * left, state)
            while left > 0:
                count, origin = min(left, len(fish)), state[0]
                for one in range(count):
                    fish[one] = _mixed(origin + np.uint64(one + 1) * _STEP) >> np.uint64(32)
                state[0], left = origin + np.uint64(count) * _STEP, left - count
                # Counting the draws under each bound vectorises; a search for each fish would not.
                younger, bound = 0, 0.0
                for age in range(len(shares)):
                    bound += shares[age]
                    under, edge = count, bound / total * 2.0**32
                    if edge < 2.0**32:
                        under, limit = 0, np.uint32(edge)
                        for one in range(count):
                            under += fish[one] < limit
                    counts[at, sample, age] += under - younger
                    younger = under
