"""Selectivity and maturity at age, and the first year's ages, as numbers."""

from collections.abc import Mapping, Sequence

import numpy as np

from simtest.data.assumptions import Assumptions, Biology, Curve
from simtest.engine.arrays import Floats


def selectivity_entries(assumptions: Assumptions, index: str) -> tuple[float | str, ...]:
    """An index's selectivity as written, with "maturity" spelled out."""
    selectivity = assumptions.indices[index].selectivity
    assert assumptions.biology is not None and selectivity is not None
    return tuple(selectivity if isinstance(selectivity, list) else assumptions.biology.maturity)


def age_profile(
    entries: Sequence[float | str],
    curves: Mapping[str, Curve],
    covariates: Mapping[str, Floats],
    estimated: Mapping[str, Floats | float],
    years: int,
) -> Floats:
    """The entries' values, [data set, year, age], with one row if all data sets share them."""
    columns = []
    for entry in entries:
        if not isinstance(entry, str):
            value: Floats | float = entry
        elif entry in estimated:
            value = np.reshape(estimated[entry], (-1, 1))
        else:
            value = _curve(entry, curves, covariates) if entry in curves else covariates[entry]
        columns.append(value)
    profile = np.empty((max(len(np.atleast_2d(c)) for c in columns), years, len(columns)))
    for age, column in enumerate(columns):
        profile[:, :, age] = column
    return profile


def mean_profile(profile: Floats) -> Floats:
    """The mean over the years, [data set, age]."""
    return np.asarray(np.ascontiguousarray(profile.transpose(0, 2, 1)).mean(axis=2))


def _curve(name: str, curves: Mapping[str, Curve], covariates: Mapping[str, Floats]) -> Floats:
    curve = curves[name]
    with np.errstate(over="ignore"):
        value = 1 / (1 + np.exp(-curve.intercept - curve.slope * covariates[curve.covariate]))
    if curve.at_most is not None:
        value = np.minimum(value, _curve(curve.at_most, curves, covariates))
    return np.asarray(curve.scale * value)


def initial_ages(biology: Biology) -> tuple[Floats, Floats]:
    """The first year's shares of the estimated biomass, and fixed biomass, at ages 1 and up."""
    older_ages = len(biology.maturity) - 1
    fixed = np.array(biology.initial_fixed or np.zeros(older_ages), dtype=float)
    if biology.initial_shares is not None:
        return np.array(biology.initial_shares, dtype=float), fixed
    loss = biology.natural_mortality - biology.growth
    shares = np.exp(-loss * np.arange(older_ages))
    shares[-1] /= -np.expm1(-loss)
    return shares / shares.sum(), fixed
