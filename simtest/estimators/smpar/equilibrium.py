"""SMPAR's fitted stock at rest, as it would have been with no catch, and in the years ahead."""

import numpy as np

from simtest.data.age_profiles import age_profile, initial_ages, mean_profile
from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates
from simtest.dynamics.equilibrium.ages import AgeEquilibrium, StockRecruit, yearly_table
from simtest.dynamics.forecast.biomass_at_age import BiomassAtAgeOutlook
from simtest.engine.arrays import Floats


def equilibrium(assumptions: Assumptions, data: DataSets, parameters: Floats) -> AgeEquilibrium:
    """With the geometric mean of the fitted recruitments, and the years' mean maturity."""
    biology = assumptions.biology
    assert biology is not None
    maturity = mean_profile(_maturity(assumptions, data))
    loss = biology.natural_mortality - biology.growth
    table = yearly_table(loss, 1.0, 1.0, maturity, biology.spawning_time)
    return AgeEquilibrium(table, StockRecruit("lognormal", _mean_recruits(data, parameters)))


def unfished(assumptions: Assumptions, data: DataSets, parameters: Floats) -> Floats:
    """The spawning biomass from the same first year and the same recruitments."""
    biology, maturity = assumptions.biology, _maturity(assumptions, data)
    assert biology is not None
    shares, fixed = initial_ages(biology)
    survival = np.exp(biology.growth - biology.natural_mortality)
    older = shares * np.exp(parameters[:, :1]) + fixed
    spawners = np.empty((len(parameters), len(data.years)))
    for year in range(len(data.years)):
        biomass = np.hstack([np.exp(parameters[:, 1 + year, None]), older])
        spawners[:, year] = (biomass * maturity[:, year]).sum(axis=1)
        older = survival * biomass[:, :-1]
        older[:, -1] += survival * biomass[:, -1]
    return np.asarray(spawners * survival**biology.spawning_time)


def outlook(
    assumptions: Assumptions, data: DataSets, fits: Estimates, year: int
) -> BiomassAtAgeOutlook:
    """The survivors at the start of a year, with the recruits and maturity of the equilibrium."""
    biology = assumptions.biology
    assert biology is not None
    shares, fixed = initial_ages(biology)
    loss = biology.natural_mortality - biology.growth
    survival = np.exp(-loss - fits.quantities["fishing_mortality"].estimate.T)
    older = list((shares * np.exp(fits.parameters[:, :1]) + fixed).T)
    for at, recruits in enumerate(fits.quantities["recruitment"].estimate.T[:year]):
        *younger, last, oldest = recruits, *older
        older = [survival[at] * biomass for biomass in (*younger, last + oldest)]
    return BiomassAtAgeOutlook(
        older=np.column_stack(older),
        height=_mean_recruits(data, fits.parameters),
        natural_loss=loss,
        selectivity=np.ones(len(biology.maturity)),
        maturity=mean_profile(_maturity(assumptions, data)),
        spawning_time=biology.spawning_time,
    )


def _mean_recruits(data: DataSets, parameters: Floats) -> Floats:
    logs = np.ascontiguousarray(parameters[:, 1 : 1 + len(data.years)])
    return np.asarray(np.exp(logs.mean(axis=1)))


def _maturity(assumptions: Assumptions, data: DataSets) -> Floats:
    assert assumptions.biology is not None
    entries, scale = assumptions.biology.maturity, assumptions.biology.spawning_scale or 1.0
    return scale * age_profile(entries, assumptions.curves, data.covariates, {}, len(data.years))
