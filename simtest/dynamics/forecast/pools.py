"""Forecasts of one pool of biomass, which spawns as the year starts."""

from dataclasses import dataclass, replace

import numpy as np

from simtest.dynamics.equilibrium.pools import PoolEquilibrium
from simtest.dynamics.forecast.outlook import ForecastYear, Outlook
from simtest.engine.arrays import Floats

MOST_TAKEN = 0.9999  # of what a year's growth leaves to be caught


@dataclass(frozen=True)
class PoolOutlook(Outlook):
    """Next year's biomass is this year's, plus its growth, less the catch. F is catch / biomass."""

    curve: PoolEquilibrium
    biomass: Floats

    def fished(self, target: Floats, by_catch: bool) -> ForecastYear:
        biomass = np.maximum(self.biomass, 1e-300)
        growth = self.curve.growth(np.log(biomass / self.curve.capacity))
        grown = np.maximum(biomass * (1 + growth), 0.0)
        catch = np.minimum(target if by_catch else target * biomass, MOST_TAKEN * grown)
        following = replace(self, biomass=grown - catch)
        return ForecastYear(catch / biomass, catch, self.biomass, following)

    def mature(self) -> Floats:
        return self.biomass


def pool_outlook(curve: PoolEquilibrium, biomass: Floats, catch: Floats, year: int) -> Outlook:
    """From a fit's biomass and catches [row, year], in one of its years or in the next."""
    if year < biomass.shape[1]:
        return PoolOutlook(curve, biomass[:, year])
    return PoolOutlook(curve, biomass[:, -1]).fished(catch[:, -1], True).following
