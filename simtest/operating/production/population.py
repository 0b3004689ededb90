"""Surplus production as the true population."""

import numpy as np

from simtest.dynamics.catch_equation import MAX_FISHING_MORTALITY
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws
from simtest.operating.fitted import FittedStock, covariates_through
from simtest.operating.pool import Pool
from simtest.operating.production.spec import ProductionModel

# What is left of a stock whose model would take it to zero or below, as a share of its capacity
# or of its first biomass, whichever is less: either can be absurd where the data do not fix it.
_REMNANT = 1e-12
_MOST_TAKEN = 0.9999  # of what a year's growth leaves to be caught


class ProductionPopulation(Pool):
    """See `Population`. Its F is the catch over the biomass at the start of the year."""

    quota_delay = 1

    def __init__(
        self,
        model: ProductionModel,
        fitted: FittedStock,
        shape: float | None,
        years: Ints,
        draws: Draws,
    ) -> None:
        catches, first = fitted.stock.data.catch[0], model.first_changed(years)
        self._fitted, self._parameters = fitted, fitted.parameters(draws)
        if isinstance(depletion := fitted.stock.assumptions.initial_depletion, float):
            self._parameters["ln_initial_biomass"] = self._parameters["ln_K"] + np.log(depletion)
        self._rate, self._capacity, initial = (
            np.exp(self._parameters[name]) for name in ("ln_r", "ln_K", "ln_initial_biomass")
        )
        self._shape = np.exp(self._parameters["ln_shape"]) if shape is None else np.array([shape])
        self._floor = _REMNANT * np.minimum(self._capacity, initial)
        is_random = model.sigma > 0 or len(years) > len(catches)
        super().__init__(years, len(draws) if is_random else len(initial), initial)
        self.covariates = covariates_through(fitted.stock, years, draws)
        self._shocks = np.zeros_like(self._fishing)
        for year, catch in enumerate(catches):
            self.fish(year, np.array([catch]), True, MAX_FISHING_MORTALITY)
        fishing = model.changed_fishing(years, self._fishing[: len(catches)].T)
        if model.sigma > 0:
            normals = draws.normal("process", int(years[first]), len(years) - first)
            self._shocks[first:] = model.sigma * normals.T
        for year in range(first, len(catches)):
            self.fish(year, fishing[:, year], False, MAX_FISHING_MORTALITY)

    def fish(self, year: int, target: Floats, by_catch: bool, limit: float) -> None:
        biomass, shape = self._biomass[year], np.maximum(self._shape, 1e-100)
        surplus = -self._rate * np.expm1(shape * np.log(biomass / self._capacity)) / shape
        grown = np.maximum(biomass * (1 + surplus), 0.0)
        most = np.minimum(limit * biomass, _MOST_TAKEN * grown)
        removal = np.minimum(target if by_catch else target * biomass, most)
        left = (grown - removal) * np.exp(self._shocks[year])
        self._biomass[year + 1] = np.maximum(left, self._floor)
        self._removal[year], self._fishing[year] = removal, removal / biomass

    def log_index(self, index: str, years: Ints, times: Floats) -> Floats:
        log_catchability = self._fitted.log_catchability(index, self._parameters)
        return self.log_biomass(years, times) + log_catchability
