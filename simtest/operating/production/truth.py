"""From a stock's fit of a production model to the truth."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simtest.data.quantities import BIOMASS, HARVEST_RATE, SPAWNING_BIOMASS, Quantity
from simtest.dynamics.equilibrium.points import Equilibrium
from simtest.dynamics.states import COLLAPSED_SIGMA
from simtest.engine.streams import Draws
from simtest.operating.fitted import FittedStock, fit_stock
from simtest.operating.interface import Population, Truth, without_fishing
from simtest.operating.production.population import ProductionPopulation, true_curve
from simtest.operating.production.spec import ProductionModel, StateSpaceModel
from simtest.operating.spec import Conditions


@dataclass(frozen=True, kw_only=True)
class ProductionTruth(Truth):
    """One pool of biomass, which is also the spawning biomass."""

    model: ProductionModel | StateSpaceModel
    fitted: FittedStock

    def population(self, draws: Draws) -> Population:
        return ProductionPopulation(self.model, self.fitted, self.years, draws)

    def equilibrium(
        self, draws: Draws | None = None, biomass: Quantity | None = None
    ) -> Equilibrium:
        return true_curve(self.fitted.parameters(draws))

    def describe(self) -> Mapping[str, object]:
        if isinstance(self.model, ProductionModel):
            return {}
        return {"process_sigma": _future_sigma(self.model, self.fitted)}

    def unfished(self, draws: Draws) -> Population:
        return without_fishing(self.population(draws))


def _future_sigma(model: ProductionModel | StateSpaceModel, fitted: FittedStock) -> float:
    """At the best fit. One that has collapsed is 0."""
    if model.sigma is not None:
        return model.sigma
    sigma = float(np.exp(fitted.parameters(None)["ln_process_sigma"][0]))
    return sigma if sigma > COLLAPSED_SIGMA else 0.0


def condition(model: ProductionModel | StateSpaceModel, conditions: Conditions) -> ProductionTruth:
    """Fit the stock."""
    assert conditions.stock is not None
    fitted = fit_stock(model, conditions.stock, conditions, shape=model.shape)
    cautions = list(fitted.cautions)
    is_projected = len(conditions.years) > len(conditions.stock.data.years)
    if is_projected and _future_sigma(model, fitted) == 0:
        cautions.append(
            "The truth has no process error, so nature holds no surprise for any policy, and the "
            "risks are too near 0 or 1. Set operating_model.sigma."
        )
    return ProductionTruth(
        cautions=tuple(cautions),
        years=conditions.years,
        quantities=(BIOMASS, SPAWNING_BIOMASS, HARVEST_RATE),
        reference_biomass=fitted.mean_spawning_biomass,
        default_limit=fitted.assessment.lowest_spawning_biomass,
        assessment=fitted.assessment,
        model=model,
        fitted=fitted,
    )
