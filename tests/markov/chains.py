"""Markov chains, and simulations of the same years to hold them to."""

import numpy as np

from simtest.markov.grid import build_grid
from simtest.markov.spec import MarkovGrid
from simtest.operating.logistic.spec import LogisticModel
from simtest.scenario.projection import Projection
from simtest.study.markov.case import MarkovCase
from tests.dynamics.logistic_models import ANCHOVY, one_year


def setup(parameters=ANCHOVY, start=None, grid=None, **projection):
    model = LogisticModel(model="logistic", initial_biomass=start, **parameters._asdict())
    states = build_grid(model, MarkovGrid(**(grid or {})))
    return MarkovCase(model, Projection(**{"years": 10, **projection}), states)


def simulate(case, policy, replicates):
    """Biomass, catch and quota, [year, replicate], by drawing shocks."""
    rule, shocks = policy.quota_rule(), np.random.default_rng(11)
    biomass, years = np.full(replicates, case.model.start()), []
    for _ in range(case.projection.years):
        quota, by_catch = rule.quota(biomass), policy.fishing_mortality is None
        after, _, removal = one_year(
            case.model.parameters(),
            biomass,
            shocks.standard_normal(replicates),
            quota * policy.removal_per_catch if by_catch else policy.fishing_mortality,
            by_catch,
            case.projection.max_fishing_mortality,
        )
        years.append((biomass, removal / policy.removal_per_catch, quota))
        biomass = after
    return np.moveaxis(years[case.projection.burn_in :], 1, 0)
