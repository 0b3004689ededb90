"""From a stock's fit of a production model to the truth."""

from dataclasses import dataclass

import numpy as np

from simtest.data.quantities import BIOMASS, HARVEST_RATE, SPAWNING_BIOMASS, Quantity
from simtest.dynamics.equilibrium.points import Equilibrium
from simtest.dynamics.equilibrium.pools import ProductionEquilibrium
from simtest.dynamics.production import production_shape
from simtest.engine.streams import Draws
from simtest.operating.fitted import FittedStock, fit_stock
from simtest.operating.interface import Population, Truth, without_fishing
from simtest.operating.production.population import ProductionPopulation
from simtest.operating.production.spec import ProductionModel
from simtest.operating.spec import Conditions


@dataclass(frozen=True, kw_only=True)
class ProductionTruth(Truth):
    """One pool of biomass, which is also the spawning biomass."""

    model: ProductionModel
    fitted: FittedStock

    def population(self, draws: Draws) -> Population:
        shape = production_shape(self.model.model, self.model.shape)
        return ProductionPopulation(self.model, self.fitted, shape, self.years, draws)

    def equilibrium(
        self, draws: Draws | None = None, biomass: Quantity | None = None
    ) -> Equilibrium:
        logs = self.fitted.parameters(draws)
        given = production_shape(self.model.model, self.model.shape)
        shape = np.exp(logs["ln_shape"]) if given is None else np.array([given])
        return ProductionEquilibrium(np.exp(logs["ln_K"]), np.exp(logs["ln_r"]), shape)

    def unfished(self, draws: Draws) -> Population:
        return without_fishing(self.population(draws))


def condition(model: ProductionModel, conditions: Conditions) -> ProductionTruth:
    """Fit the stock."""
    assert conditions.stock is not None
    fitted = fit_stock(model, conditions.stock, conditions, shape=model.shape)
    cautions = list(fitted.cautions)
    if model.sigma == 0 and len(conditions.years) > len(conditions.stock.data.years):
        cautions.append(
            "The truth has no process error, so nature holds no surprise for any policy, and the "
            "risks are too near 0 or 1. Set operating_model.sigma."
        )
    return ProductionTruth(
        cautions=tuple(cautions),
        years=conditions.years,
        quantities=(BIOMASS, SPAWNING_BIOMASS, HARVEST_RATE),
        reference_biomass=fitted.mean_spawning_biomass,
        default_limit=fitted.lowest_spawning_biomass,
        assessment=fitted.assessment,
        model=model,
        fitted=fitted,
    )
