"""The state-space estimator's keys."""

from pathlib import Path
from typing import Literal

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.priors import ProductionAssumptions
from simtest.data.quantities import BIOMASS, HARVEST_RATE, Quantity
from simtest.estimators.interface import ParametricEstimator
from simtest.estimators.production.spec import CurveSpec
from simtest.estimators.spec import Context
from simtest.estimators.state_space.defaults import exact_indices
from simtest.files.spec import Problems


class StateSpaceSpec(ProductionAssumptions, CurveSpec):
    """A surplus production model with process error. Its keys replace those of [production]."""

    model: Literal["state_space"]
    """Pella and Tomlinson's model with process and observation error, and priors."""

    def check(self, assumptions: Assumptions, data: DataSets | None, source: Path) -> Problems:
        if data is not None:
            yield from exact_indices(assumptions, data)

    def idle_keys(self, assumptions: Assumptions) -> Problems:
        yield from super().idle_keys(assumptions)
        idle = dict(_idle_sigmas(assumptions))
        yield from ((key, why) for key, why in idle.items() if getattr(self, key) is not None)

    def unused(self, assumptions: Assumptions) -> Problems:
        yield from ((f"production.{key}", why) for key, why in _idle_sigmas(assumptions))

    def quantities(self, assumptions: Assumptions) -> tuple[Quantity, ...]:
        return (BIOMASS, HARVEST_RATE)

    @property
    def forecasts(self) -> bool:
        return True

    @property
    def has_forecast_errors(self) -> bool:
        return True

    @property
    def cost(self) -> int:
        return 2

    def build(self, assumptions: Assumptions, context: Context) -> ParametricEstimator:
        from simtest.estimators.state_space.estimator import StateSpace

        return StateSpace(self.with_own_curve(assumptions))


def _idle_sigmas(assumptions: Assumptions) -> Problems:
    stated = assumptions.production or ProductionAssumptions()
    own = [index.observation_sigma for index in assumptions.indices.values() if index.weight > 0]
    if stated.observation_sigma is not None and None not in own:
        yield "observation_sigma", "every index has its own"
    sigmas = [stated.observation_sigma if sigma is None else sigma for sigma in own]
    pairs = [(sigma, stated.process_sigma) for sigma in sigmas]
    if stated.sigma_ratio is not None and all(
        0 in pair or all(isinstance(sigma, float) for sigma in pair) for pair in pairs
    ):
        yield "sigma_ratio", "the sigmas are fixed, or one is 0"
