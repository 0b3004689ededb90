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
def grow(biomass: float, capacity: float, rate: float, shape: float, time: float) -> float:
    """The biomass after `time` years along the curve."""
    depletion, power, remaining = math.log(biomass / capacity), 1 - shape, math.exp(-rate * time)
    if power == 0:
        return capacity * math.exp(depletion * remaining)
    return capacity * math.exp(math.log1p(math.expm1(power * depletion) * remaining) / power)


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


def log_biomass(curves: Floats, catch: Floats, year: Ints, time: Floats) -> Floats:
    """ln B, [curve, moment], of curves given as rows of K, k, B0 and m.

    Each moment is a position in `catch` and a time in that year, in rising order of year. A curve
    that the catches exhaust is NaN from then on.
    """
    values = np.empty((len(curves), len(year)))
    _fill_log_biomass(
        kernel_floats(curves), kernel_floats(catch), kernel_ints(year), kernel_floats(time), values
    )
    return values


@kernel
def _fill_log_biomass(
    curves: Floats, catch: Floats, year: Ints, time: Floats, values: Floats
) -> None:
    for row in range(len(curves)):
        capacity, rate, shape = curves[row, 0], curves[row, 1], curves[row, 3]
        biomass, reached = curves[row, 2], 0
        for at in range(len(year)):
            while reached < year[at]:
                biomass = grow(biomass, capacity, rate, shape, 1.0) - catch[reached]
                reached += 1
            now = biomass
            if time[at] > 0:
                now = grow(biomass, capacity, rate, shape, time[at]) - time[at] * catch[reached]
            values[row, at] = math.log(now) if now > 0 else math.nan
