"""Daily egg production over the survey's area: Picquelle and Hewitt (1983), equations 4 and 5.

    P0 = sum_s u_s P_s                                u_s is the stratum's share of the area
    Var(P0) = (1 + 1/n) sum_s u_s Var(P_s)            "paper", with n tows in all
    Var(P0) = sum_s u_s^2 Var(P_s)                    "textbook"

A stratum without eggs has P = 0 exactly. Strata with eggs share Z, so their estimates covary,
and both sums gain the terms u_s u_t Cov(P_s, P_t).
"""

from dataclasses import dataclass

import numpy as np

from simtest.egg_survey.mortality import Counts, curve_covariance, fit_curves
from simtest.egg_survey.problems import NoConvergence, NoEstimate
from simtest.egg_survey.samples import StratumSummaries, Tows
from simtest.egg_survey.spec import VarianceFormula
from simtest.engine.arrays import Bools, Floats


@dataclass(frozen=True)
class EggProduction:
    """Eggs per sampling unit per day, stratum by stratum."""

    strata: tuple[str, ...]
    shares: Floats
    tows: Floats
    production: Floats
    covariance: Floats  # [stratum, stratum]
    mortality: float = np.nan  # per day; NaN when no curve was fitted
    mortality_variance: float = np.nan

    @property
    def mean(self) -> float:
        """Equation 4."""
        return float(self.shares @ self.production)

    def variance(self, formula: VarianceFormula) -> float:
        """Equation 5, or the usual variance of a stratified mean."""
        textbook = float(self.shares @ self.covariance @ self.shares)
        if formula == "textbook":
            return textbook
        excess = float((self.shares - self.shares**2) @ self.covariance.diagonal())
        return (1 + 1 / float(self.tows.sum())) * (textbook + excess)


def egg_production(eggs: Tows | StratumSummaries) -> EggProduction:
    """Fit the mortality curve to the tows, or take each stratum's summary as it is."""
    if isinstance(eggs, StratumSummaries):
        shares = eggs.areas / eggs.areas.sum()
        covariance = np.diag(eggs.variance)
        return EggProduction(eggs.strata, shares, eggs.tows, eggs.production, covariance)
    has_eggs, counts = _counts_to_fit(eggs)
    _check(eggs, has_eggs, counts)
    once = np.ones((1, len(eggs.stratum)))
    curves = fit_curves(counts, once)
    mortality = float(curves.mortality[0])
    if np.isnan(mortality):
        raise NoConvergence(
            "tows",
            "the egg mortality curve has no best fit",
            "Nearly all the eggs are of the youngest age, so the curve steepens without end. "
            "Check the ages, or leave the youngest eggs out with tows.min_age.",
        )
    fitted = curve_covariance(counts, curves.production[0], mortality)
    production, covariance = np.zeros(len(has_eggs)), np.zeros((len(has_eggs),) * 2)
    production[has_eggs] = curves.production[0]
    covariance[np.outer(has_eggs, has_eggs)] = fitted[:-1, :-1].ravel()
    tows = np.bincount(eggs.stratum, minlength=len(has_eggs)).astype(np.float64)
    shares = _area_shares(eggs, once)[0]
    return EggProduction(
        eggs.strata, shares, tows, production, covariance, mortality, float(fitted[-1, -1])
    )


def resampled_production(tows: Tows, times_drawn: Floats) -> Floats:
    """P0 for each row of `times_drawn`, [resample, tow]."""
    has_eggs, counts = _counts_to_fit(tows)
    production = fit_curves(counts, times_drawn).production
    return np.asarray((_area_shares(tows, times_drawn)[:, has_eggs] * production).sum(axis=1))


def _area_shares(tows: Tows, times_drawn: Floats) -> Floats:
    if tows.stratum_areas is None:
        member = tows.stratum == np.arange(len(tows.strata))[:, None]
        areas = times_drawn @ (member * tows.station_weight).T
    else:
        areas = np.tile(tows.stratum_areas, (len(times_drawn), 1))
    return np.asarray(areas / areas.sum(axis=1, keepdims=True))


def _counts_to_fit(tows: Tows) -> tuple[Bools, Counts]:
    stratum = tows.stratum[tows.tow]
    has_eggs = np.bincount(stratum, tows.eggs, len(tows.strata)) > 0
    rows = np.flatnonzero(has_eggs[stratum])
    renumbered = (np.cumsum(has_eggs, dtype=np.int64) - 1)[stratum[rows]]
    tow = tows.tow[rows]
    weight = tows.station_weight[tow]
    return has_eggs, Counts(
        int(has_eggs.sum()), renumbered, tow, weight, tows.age[rows], tows.eggs[rows]
    )


def _check(tows: Tows, has_eggs: Bools, counts: Counts) -> None:
    if not has_eggs.any():
        raise NoEstimate(
            "tows", "no eggs were caught", "Check the counts, tows.min_age and tows.max_age."
        )
    spread = 0.0
    for number, stratum in enumerate(np.flatnonzero(has_eggs)):
        inside = counts.stratum == number
        tow, age = counts.tow[inside], counts.age[inside]
        if len(tow) < 3 or tow.min() == tow.max():
            raise NoEstimate(
                "tows",
                "too few tows where the eggs are",
                f"Stratum {tows.strata[stratum]} needs at least two tows and three counts for "
                "a variance. Merge it with another stratum.",
            )
        spread = max(spread, float(age.max() - age.min()))
    if spread < 1e-3:
        raise NoEstimate(
            "tows",
            "the eggs are all of one age",
            "A mortality curve needs two ages or more. Check the ages, tows.min_age and "
            "tows.max_age.",
        )
