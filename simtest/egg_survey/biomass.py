"""Spawning biomass and its variance: Picquelle and Hewitt (1983), equations 1 and 2.

    B = P0 A / q,    q = R F S / (k W)
    Var(B) = B^2 sum_ij e_i e_j Cov(x_i, x_j) / (x_i x_j)

x is (P0, W, R, F, S), e holds their exponents in B, and k turns a fish's weight into tonnes.
The 95% interval is B exp(+-1.96 sigma), with sigma^2 = ln(1 + CV^2).
"""

import math
from dataclasses import dataclass

import numpy as np

from simtest.engine.arrays import Floats
from simtest.engine.monte_carlo import NORMAL_95

_EXPONENTS = np.array([1.0, 1.0, -1.0, -1.0, -1.0])


@dataclass(frozen=True)
class Biomass:
    """Spawning biomass in tonnes, by the delta method."""

    value: float
    terms: Floats  # [parameter, parameter]; they add up to CV^2

    @property
    def cv(self) -> float:
        """The coefficient of variation."""
        return math.sqrt(max(float(self.terms.sum()), 0.0))

    @property
    def se(self) -> float:
        """The standard error."""
        return self.value * self.cv

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval, on the log scale."""
        factor = math.exp(NORMAL_95 * math.sqrt(math.log1p(self.cv**2)))
        return self.value / factor, self.value * factor


def daily_fecundity(parameters: Floats, tonnes_per_weight: float) -> Floats:
    """q: eggs per day per tonne of spawners, for parameters along the first axis."""
    _, weight, sex_ratio, fecundity, spawning = parameters
    return np.asarray(sex_ratio * fecundity * spawning / (tonnes_per_weight * weight))


def spawning_biomass(parameters: Floats, area: float, tonnes_per_weight: float) -> Floats:
    """Equation 1, for parameters along the first axis."""
    return np.asarray(parameters[0] * area / daily_fecundity(parameters, tonnes_per_weight))


def delta_method(means: Floats, covariance: Floats, area: float, tonnes: float) -> Biomass:
    """Equations 1 and 2."""
    gradient = _EXPONENTS / means
    value = float(spawning_biomass(means, area, tonnes))
    return Biomass(value, covariance * np.outer(gradient, gradient))
