"""Larvae: Picquelle and Hewitt (1983), equations 12 to 14 and Tables 2 to 4.

    P(age) = Ph (age / th)^(-beta)                                   (12)
    N = P0 A s th (1 - (th / T)^(beta - 1)) / (beta - 1)             (13)
    census = N f r,    biomass = census c                            (14)

Eggs hatch at age th, when s = exp(-Z th) of them are alive, and larvae are caught up to age T.
N is their standing stock, f turns it into a year's sum, the net retains r of them, and c is tonnes
of spawners per larva. The curve is fitted by plain least squares on the raw scale, with Ph and
beta both free. Only beta goes on into equation 13.
"""

import math
from dataclasses import dataclass

import numpy as np

from simtest.egg_survey.problems import NoConvergence, NoEstimate
from simtest.engine.arrays import Floats

_STEEPEST = 20.0


@dataclass(frozen=True)
class LarvalCurve:
    """Equation 12."""

    hatch_age: float
    at_hatching: float
    beta: float
    beta_se: float

    def production(self, age: Floats) -> Floats:
        """Larvae per day that reach an age."""
        return np.asarray(self.at_hatching * (age / self.hatch_age) ** -self.beta)


def fit_larval_curve(age: Floats, production: Floats, hatch_age: float) -> LarvalCurve:
    """Fit equation 12 to the production of each size class."""
    from scipy.optimize import minimize_scalar

    if len(np.unique(age)) < 3 or np.count_nonzero(production) < 2:
        raise NoEstimate(
            "larval_catches",
            "too few size classes for the larval curve",
            "It needs three of different ages, two of them with larvae. Or give larvae.beta.",
        )
    relative_age = age / hatch_age

    def best_fit(beta: float) -> tuple[float, float]:
        shape = relative_age**-beta
        at_hatching = float(shape @ production / (shape @ shape))
        return at_hatching, float(np.sum((production - at_hatching * shape) ** 2))

    grid = np.linspace(-0.1, _STEEPEST, 202)
    nearest = int(np.argmin([best_fit(beta)[1] for beta in grid]))
    if nearest == len(grid) - 1:
        raise NoConvergence(
            "larval_catches",
            "the larval curve has no best fit",
            "Nearly all the larvae are in the youngest class. Check the table.",
        )
    beta = minimize_scalar(
        lambda beta: best_fit(beta)[1],
        bounds=(grid[nearest] - 0.1, grid[nearest] + 0.1),
        method="bounded",
        options={"xatol": 1e-9},
    ).x
    if beta < 1e-6:
        raise NoEstimate(
            "larval_catches", "larval production does not fall with age", "Check the ages."
        )
    at_hatching, squares = best_fit(beta)
    jacobian = relative_age**-beta * np.array([np.ones(len(age)), -np.log(relative_age)])
    variance = squares / (len(age) - 2) * np.linalg.pinv(jacobian @ jacobian.T)[1, 1]
    return LarvalCurve(hatch_age, at_hatching, float(beta), math.sqrt(variance) / at_hatching)


def retention(catch: Floats, fraction_retained: Floats) -> float:
    """r: the share of all larvae that the net keeps."""
    return float(catch.sum() / (catch / fraction_retained).sum())


def survival_to_hatching(egg_mortality: float, hatch_age: float) -> float:
    """s."""
    return math.exp(-egg_mortality * hatch_age)


def standing_stock(hatching: float, beta: float, hatch_age: float, max_age: float) -> float:
    """Equation 13, for `hatching` = P0 A s larvae a day."""
    span = math.log(max_age / hatch_age)
    integral = span if beta == 1 else -math.expm1(-(beta - 1) * span) / (beta - 1)
    return hatching * hatch_age * integral
