"""Surplus production as the true population."""

import copy
from collections.abc import Mapping

import numpy as np

from simtest.dynamics.catch_equation import MAX_FISHING_MORTALITY
from simtest.dynamics.equilibrium.pools import ProductionEquilibrium
from simtest.dynamics.forecast.pools import MOST_TAKEN, PoolOutlook
from simtest.dynamics.production import process_errors
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws
from simtest.operating.fitted import FittedStock, covariates_through
from simtest.operating.pool import Pool
from simtest.operating.production.spec import ProductionModel, StateSpaceModel

# What is left of a stock whose model would take it to zero or below, as a share of its capacity
# or of its first biomass, whichever is less: either can be absurd where the data do not fix it.
_REMNANT = 1e-12
_WILDEST_ERROR = 8.0  # in sigmas


def true_curve(parameters: Mapping[str, Floats]) -> ProductionEquilibrium:
    """From a fit's parameters, among which the shape has one of three names."""
    if "ln_m" in parameters:
        shape = np.expm1(parameters["ln_m"])
    else:
        shape = parameters["shape"] if "shape" in parameters else np.exp(parameters["ln_shape"])
    return ProductionEquilibrium(np.exp(parameters["ln_K"]), np.exp(parameters["ln_r"]), shape)


class ProductionPopulation(Pool):
    """See `Population`. Its F is the catch over the biomass at the start of the year."""

    quota_delay = 1

    def __init__(
        self,
        model: ProductionModel | StateSpaceModel,
        fitted: FittedStock,
        years: Ints,
        draws: Draws,
    ) -> None:
        catches, first = fitted.stock.data.catch[0], model.first_changed(years)
        self._fitted, self._parameters = fitted, fitted.parameters(draws)
        self._curve = curve = true_curve(self._parameters)
        initial, fitted_errors = self._fitted_course(curve, draws)
        self._floor = _REMNANT * np.minimum(curve.capacity, initial)
        first_fresh, sigmas = self._fresh_errors(model, years)
        is_random = sigmas.any() or len(years) > len(catches)
        super().__init__(years, len(draws) if is_random else len(initial), initial)
        self.covariates = covariates_through(fitted.stock, years, draws)
        self._shocks = np.zeros_like(self._fishing)
        self._shocks[: len(catches)] = fitted_errors.T
        for year, catch in enumerate(catches):
            self.fish(year, np.array([catch]), True, MAX_FISHING_MORTALITY)
        fishing = model.changed_fishing(years, self._fishing[: len(catches)].T)
        self._shocks[first_fresh:] = 0.0
        if sigmas.any():
            normals = draws.normal("process", int(years[first_fresh]), len(sigmas))
            self._shocks[first_fresh:] = sigmas * normals.T
        for year in range(first, len(catches)):
            self.fish(year, fishing[:, year], False, MAX_FISHING_MORTALITY)

    def _fitted_course(self, curve: ProductionEquilibrium, draws: Draws) -> tuple[Floats, Floats]:
        """The first biomass, and the process errors [replicate, year] of the stock's own years."""
        fitted, logs = self._fitted, self._parameters
        if fitted.states is None:
            if isinstance(depletion := fitted.stock.assumptions.initial_depletion, float):
                return np.exp(logs["ln_K"] + np.log(depletion)), np.zeros((1, 1))
            return np.exp(logs["ln_initial_biomass"]), np.zeros((1, 1))
        data, course = fitted.stock.data, fitted.states.log_biomass
        if fitted.drawn is None:
            return np.exp(course[:, 0]), process_errors(curve, course, data.catch)
        states = fitted.states.rows(np.arange(draws.start, draws.stop) % len(fitted.drawn))
        normals = draws.normal("true states", int(data.years[0]), course.shape[1])
        course = states.log_biomass + states.errors(normals)
        # The states' errors are only nearly normal, and a rare draw could not bear its catch.
        most = _WILDEST_ERROR * np.exp(logs["ln_process_sigma"])[:, None]
        return np.exp(course[:, 0]), process_errors(curve, course, data.catch).clip(-most, most)

    def _fresh_errors(
        self, model: ProductionModel | StateSpaceModel, years: Ints
    ) -> tuple[int, Floats]:
        """The first year whose error is drawn, and the sigmas [year, replicate] from then on."""
        first, past = model.first_changed(years), len(self._fitted.stock.data.years)
        if isinstance(model, ProductionModel):
            return first, np.full((len(years) - first, 1), model.sigma)
        sigmas = np.tile(np.exp(self._parameters["ln_process_sigma"]), (len(years), 1))
        if model.sigma is not None:
            sigmas[first:] = model.sigma
        first_fresh = min(first, past) if model.process_errors == "fresh" else past
        return first_fresh, sigmas[first_fresh:]

    def fish(self, year: int, target: Floats, by_catch: bool, limit: float) -> None:
        biomass = self._biomass[year]
        surplus = self._curve.growth(np.log(biomass / self._curve.capacity))
        grown = np.maximum(biomass * (1 + surplus), 0.0)
        most = np.minimum(limit * biomass, MOST_TAKEN * grown)
        removal = np.minimum(target if by_catch else target * biomass, most)
        left = (grown - removal) * np.exp(self._shocks[year])
        self._biomass[year + 1] = np.maximum(left, self._floor)
        self._removal[year], self._fishing[year] = removal, removal / biomass

    def outlook(self, year: int) -> PoolOutlook:
        return PoolOutlook(copy.deepcopy(self._curve), self._biomass[year].copy())

    def log_index(self, index: str, years: Ints, times: Floats) -> Floats:
        log_catchability = self._fitted.log_catchability(index, self._parameters)
        return self.log_biomass(years, times) + log_catchability
