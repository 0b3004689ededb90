"""The growth curve of Richards, with catches: MacCall (1980), equations 3, 10 and 11.

    B(t) = (K^u + (B0^u - K^u) exp(-k t))^(1/u),   u = 1 - m,   k = r (m - 1)

The shape m = 2 gives the logistic, and m = 1, as a limit, Gompertz's curve, for which k is finite
and r is not; so k is the rate that is fitted. A year's catch E is its effect on the biomass at
the year's end: B(y + 1) = g(B(y)) - E(y), where g is a year along the curve.
"""

import math

import numpy as np

from simtest.engine.arrays import Floats, Ints, kernel_floats, kernel_ints
from simtest.engine.kernel import inlined, kernel


@inlined
def _approach(biomass: float, capacity: float, shape: float, remaining: float) -> float:
    """`remaining` is exp(-k t)."""
    if shape == 2:  # the same, with no logarithms
        return capacity * biomass / (biomass + (capacity - biomass) * remaining)
    depletion, power = math.log(biomass / capacity), 1 - shape
    if power == 0:
        return capacity * math.exp(depletion * remaining)
    return capacity * math.exp(math.log1p(math.expm1(power * depletion) * remaining) / power)


@inlined
def grow(biomass: float, capacity: float, rate: float, shape: float, time: float) -> float:
    """The biomass after `time` years along the curve."""
    return _approach(biomass, capacity, shape, math.exp(-rate * time))


def peak_growth(capacity: float, rate: float, shape: float) -> tuple[float, float]:
    """The most that the stock grows in a year, and the biomass from which it does.

    g'(B) = 1 where g(B) / B = exp(k / m), which makes (B / K)^u = (1 - exp(-k)) / (exp(k u / m) -
    exp(-k)).
    """
    power = 1 - shape
    excess = math.expm1(rate * power / shape) / -math.expm1(-rate)
    depletion = -math.log1p(excess) / power if power else rate / math.expm1(-rate)
    biomass = capacity * math.exp(depletion)
    return biomass * math.expm1(rate / shape), biomass


def biomass_at(curves: Floats, catch: Floats, year: Ints, time: Floats) -> Floats:
    """B, [..., data set, moment], of curves [..., data set, 4] given as K, k, B0 and m.

    `catch` has a row for each data set, or one for all. Each moment is a position in that row and a
    time in that year, in rising order of year. A curve is NaN once the catches exhaust it.
    """
    rows = kernel_floats(curves.reshape(-1, 4))
    values = np.empty((len(rows), len(year)))
    _fill_biomass(rows, kernel_floats(catch), kernel_ints(year), kernel_floats(time), values)
    return values.reshape(*curves.shape[:-1], len(year))


@kernel
def _fill_biomass(curves: Floats, catch: Floats, year: Ints, time: Floats, values: Floats) -> None:
    for row in range(len(curves)):
        capacity, rate, shape = curves[row, 0], curves[row, 1], curves[row, 3]
        biomass, reached, own, yearly = curves[row, 2], 0, row % len(catch), math.exp(-rate)
        for at in range(len(year)):
            while reached < year[at]:
                biomass = _approach(biomass, capacity, shape, yearly) - catch[own, reached]
                biomass = biomass if biomass > 0 else math.nan
                reached += 1
            now = biomass
            if time[at] > 0:
                now = grow(biomass, capacity, rate, shape, time[at])
                now -= time[at] * catch[own, reached]
            values[row, at] = now if now > 0 else math.nan
