"""The egg mortality curve: Picquelle and Hewitt (1983), equation 3.

    eggs = P_s exp(-Z age) + error

is fitted by least squares with the station weights w: one P for each stratum s, and one Z.
With e = exp(-Z age), write a_k = sum(w eggs age^k e) and b_k = sum(w age^k e^2) over a stratum.
For a given Z the best P is a_0 / b_0, and the sum of squares falls with Z at twice the rate

    g(Z) = sum_s P (P b_1 - a_1).

Z is the first root of g above 0. If g(0) <= 0 the counts rise with age, and Z is held at 0.

The covariance is the regression's, s^2 (J'WJ)^-1. Several strata each keep their own s^2, since
counts scatter more where eggs are dense: (J'WJ)^-1 (sum_s s_s^2 J_s'W J_s) (J'WJ)^-1.
"""

import math
from dataclasses import dataclass

import numpy as np

from simtest.engine.arrays import Floats, Ints
from simtest.engine.kernel import helper, kernel

_A0, _A1, _A2, _B0, _B1, _B2 = range(6)
# Z times the oldest age at which the search gives up: two eggs in a billion would survive.
_STEEPEST = 20.0
_TOLERANCE = 1e-9
_MOST_STEPS = 200


@dataclass(frozen=True)
class Counts:
    """The egg counts of the strata that hold eggs, which are numbered from 0."""

    strata: int
    stratum: Ints
    tow: Ints
    weight: Floats
    age: Floats
    eggs: Floats


@dataclass(frozen=True)
class Curves:
    """One fit for each resample of the tows; NaN where there is no best fit."""

    production: Floats  # [resample, stratum]
    mortality: Floats  # [resample]


def fit_curves(counts: Counts, times_drawn: Floats) -> Curves:
    """Fit the curve once for each row of `times_drawn`, [resample, tow]."""
    production = np.empty((len(times_drawn), counts.strata))
    mortality = np.empty(len(times_drawn))
    data = (counts.stratum, counts.tow, counts.weight, counts.age, counts.eggs)
    sums = np.empty((counts.strata, 6))
    _fit(data, times_drawn, float(counts.age.max()), sums, production, mortality)
    return Curves(production, mortality)


def curve_covariance(counts: Counts, production: Floats, mortality: float) -> Floats:
    """The covariance of each stratum's P and, last, Z."""
    survival = np.exp(-mortality * counts.age)
    fitted = production[counts.stratum] * survival
    jacobian = np.zeros((counts.strata + 1, len(fitted)))
    jacobian[counts.stratum, np.arange(len(fitted))] = survival
    jacobian[-1] = -counts.age * fitted
    rows = np.bincount(counts.stratum)
    squares = np.bincount(counts.stratum, counts.weight * (counts.eggs - fitted) ** 2)
    scatter = squares / (rows - 1 - rows / len(fitted))  # the strata share Z's degree of freedom
    weighted = jacobian * counts.weight
    inverse = np.linalg.inv(weighted @ jacobian.T)
    return np.asarray(inverse @ ((weighted * scatter[counts.stratum]) @ jacobian.T) @ inverse)


_Data = tuple[Ints, Ints, Floats, Floats, Floats]


@kernel
def _fit(
    data: _Data,
    times_drawn: Floats,
    oldest: float,
    sums: Floats,
    production: Floats,
    mortality: Floats,
) -> None:
    for resample in range(len(mortality)):
        mortality[resample] = _solve(data, times_drawn[resample], oldest, sums)
        for stratum in range(len(sums)):
            best = sums[stratum, _A0] / sums[stratum, _B0] if sums[stratum, _B0] > 0 else 0.0
            production[resample, stratum] = math.nan if math.isnan(mortality[resample]) else best


@helper
def _solve(data: _Data, times_drawn: Floats, oldest: float, sums: Floats) -> float:
    """Newton's method, kept inside a bracket. `sums` is left at the root."""
    mortality, low, high = 0.0, 0.0, math.inf
    for _ in range(_MOST_STEPS):
        gain, slope = _gain(data, times_drawn, mortality, sums)
        if gain > 0:
            low = mortality
        else:
            high = mortality
        step = -gain / slope if slope < 0 else math.inf
        if min(abs(step), high - low) * oldest < _TOLERANCE:
            return mortality
        mortality += min(step, 1 / oldest)  # a longer step could pass over the first root
        if not low < mortality < high:
            mortality = (low + high) / 2
        if mortality * oldest > _STEEPEST:
            break
    return math.nan


@helper
def _gain(data: _Data, times_drawn: Floats, mortality: float, sums: Floats) -> tuple[float, float]:
    """g(Z) and its derivative."""
    stratum, tow, weight, age, eggs = data
    for at in range(len(sums)):
        for column in range(6):
            sums[at, column] = 0.0
    for row in range(len(age)):
        if times_drawn[tow[row]] == 0:
            continue
        survival = math.exp(-mortality * age[row])
        weighted = times_drawn[tow[row]] * weight[row] * survival
        observed, expected = weighted * eggs[row], weighted * survival
        for power in range(3):
            sums[stratum[row], _A0 + power] += observed
            sums[stratum[row], _B0 + power] += expected
            observed *= age[row]
            expected *= age[row]
    gain = slope = 0.0
    for at in range(len(sums)):
        if sums[at, _B0] > 0:
            best = sums[at, _A0] / sums[at, _B0]
            gain += best * (best * sums[at, _B1] - sums[at, _A1])
            slope += (2 * best * sums[at, _B1] - sums[at, _A1]) ** 2 / sums[at, _B0]
            slope += best * (sums[at, _A2] - 2 * best * sums[at, _B2])
    return gain, slope
