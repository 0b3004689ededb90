"""SMPAR's fitted stock at rest, and as it would have been with no catch."""

import numpy as np

from simtest.data.age_profiles import age_profile, initial_ages, mean_profile
from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.dynamics.equilibrium.ages import AgeEquilibrium, StockRecruit, yearly_table
from simtest.engine.arrays import Floats


def equilibrium(assumptions: Assumptions, data: DataSets, parameters: Floats) -> AgeEquilibrium:
    """With the geometric mean of the fitted recruitments, and the years' mean maturity."""
    biology, years = assumptions.biology, len(data.years)
    assert biology is not None
    maturity = mean_profile(_maturity(assumptions, data))
    loss = biology.natural_mortality - biology.growth
    recruits = np.exp(np.ascontiguousarray(parameters[:, 1 : 1 + years]).mean(axis=1))
    table = yearly_table(loss, 1.0, 1.0, maturity, biology.spawning_time)
    return AgeEquilibrium(table, StockRecruit("lognormal", recruits))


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


def _maturity(assumptions: Assumptions, data: DataSets) -> Floats:
    assert assumptions.biology is not None
    entries, scale = assumptions.biology.maturity, assumptions.biology.spawning_scale or 1.0
    return scale * age_profile(entries, assumptions.curves, data.covariates, {}, len(data.years))
