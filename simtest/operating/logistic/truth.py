"""MacCall's model as the truth. It is stated, not fitted."""

from collections.abc import Mapping
from dataclasses import dataclass

from simtest.data.quantities import BIOMASS, FISHING_MORTALITY, SPAWNING_BIOMASS, Quantity
from simtest.dynamics.equilibrium.maccall import LogisticEquilibrium
from simtest.dynamics.equilibrium.points import Equilibrium
from simtest.engine.streams import Draws
from simtest.operating.interface import Population, Truth, without_fishing
from simtest.operating.logistic.population import LogisticPopulation
from simtest.operating.logistic.spec import LogisticModel
from simtest.operating.spec import Conditions


@dataclass(frozen=True, kw_only=True)
class LogisticTruth(Truth):
    """One pool of biomass, which is also the spawning biomass."""

    model: LogisticModel
    catchability: Mapping[str, float]

    def population(self, draws: Draws) -> Population:
        return LogisticPopulation(self.model, self.catchability, self.years, draws)

    def equilibrium(
        self, draws: Draws | None = None, biomass: Quantity | None = None
    ) -> Equilibrium:
        return LogisticEquilibrium(self.model.parameters())

    def unfished(self, draws: Draws) -> Population:
        return without_fishing(self.population(draws))


def condition(model: LogisticModel, conditions: Conditions) -> LogisticTruth:
    """The model over the projection's years."""
    return LogisticTruth(
        years=conditions.years,
        quantities=(BIOMASS, SPAWNING_BIOMASS, FISHING_MORTALITY),
        reference_biomass=model.capacity,
        default_limit=model.default_limit,
        model=model,
        catchability=conditions.catchability,
    )
