"""The fit to a stock's real data, searched for more thoroughly than a replicate's."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simtest.data.ages.fitted import EstimatedStock
from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates, Series
from simtest.dynamics.states import States
from simtest.engine.arrays import Floats
from simtest.engine.streams import Draws
from simtest.estimators.interface import ParametricEstimator
from simtest.estimators.search import has_scale

_FURTHER_STARTS = 32
# For a fit that failed: the starts about each first guess, and the sd of their scatter.
_SCATTERED_STARTS, _SCATTER = 32, 0.7
_OVERRULED = 3.0
# Objectives closer than this belong to one optimum.
SAME_OPTIMUM = 1e-3


@dataclass(frozen=True)
class RealFit:
    """An estimator, one data set, and its best fit."""

    estimator: ParametricEstimator
    data: DataSets
    estimates: Estimates

    @property
    def status(self) -> str:
        return self.estimates.reasons[int(self.estimates.status[0])]

    @property
    def converged(self) -> bool:
        return bool(self.estimates.converged[0])

    @property
    def objective(self) -> float:
        return float(self.estimates.objective[0])

    @property
    def parameters(self) -> Floats:
        return np.asarray(self.estimates.parameters[0])

    @cached_property
    def names(self) -> list[str]:
        return self.estimator.parameter_names(self.data)

    @cached_property
    def covariance(self) -> Floats:
        return self.estimator.covariance(self.data, self.parameters)

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that are not estimated, named as if they were."""
        return self.estimator.fixed_parameters(self.data)

    @property
    def fitted_sigmas(self) -> Floats | None:
        """The whole log error of each observation, if the model fits that."""
        sigmas = self.estimator.observation_sigmas(self.data, self.estimates.parameters)
        return None if sigmas is None else sigmas[0]

    @property
    def numbers_at_age(self) -> EstimatedStock:
        """The fitted stock, of a model that has them."""
        return self.estimator.fitted_stock(self.data, self.estimates.parameters)

    @property
    def has_scale(self) -> bool:
        """Whether more than the catches tell it how large the stock is."""
        estimator = self.estimator
        return has_scale(estimator.assumptions, self.data) or estimator.sees_ages(self.data)

    @property
    def main_quantity(self) -> str:
        """Biomass, or spawning biomass if the model has no other."""
        return next(iter(self.estimates.quantities))

    @property
    def biomass(self) -> Series:
        return self.estimates.quantities[self.main_quantity]

    @property
    def residuals(self) -> Floats:
        """ln(observed / predicted)."""
        return np.asarray(self.data.log_values[0] - self.estimates.log_predicted[0])

    @property
    def overruled_priors(self) -> dict[str, float]:
        """The fitted value of whatever lies over three sigmas from its prior's median."""
        found = {}
        for term in self.estimator.priors(self.data):
            log_value = term.log_value(self.estimates.parameters)
            if term.rise(log_value)[0] > _OVERRULED**2 / 2:
                found[term.name] = float(np.exp(log_value[0]))
        return found

    @cached_property
    def weighted(self) -> "RealFit":
        """The same fit, without the indices of weight 0. They have no say in how it is judged."""
        assumptions, found = self.estimator.assumptions, self.estimates
        indices = {name: index for name, index in assumptions.indices.items() if index.weight > 0}
        if len(indices) == len(assumptions.indices):
            return self
        estimator = replace(self.estimator, assumptions=assumptions.with_indices(indices))
        keep = np.isin(self.data.design.index, list(indices))
        data = self.data.observations(keep)
        parameters = found.parameters[:, np.isin(self.names, estimator.parameter_names(data))]
        found = replace(found, parameters=parameters, log_predicted=found.log_predicted[:, keep])
        if len(estimator.priors(data)) < len(self.estimator.priors(self.data)) and self.converged:
            # A prior that is left out takes its constant with it.
            found = replace(found, objective=estimator.objective(data, parameters))
        return RealFit(estimator, data, found)

    def copies(self, count: int) -> DataSets:
        """The data set, `count` times over."""
        return self.data.rows(np.zeros(count, dtype=np.int64))

    def objective_at(self, points: Floats) -> Floats:
        """The objective at each row of parameters; inf where the catches cannot be taken."""
        return self.estimator.objective(self.copies(len(points)), points)

    def states_at(self, points: Floats) -> States | None:
        """The biomass at each row of parameters, if it has errors of its own."""
        return self.estimator.states(self.copies(len(points)), points)

    def from_jittered_starts(self, count: int, seed: int) -> Estimates:
        """Fits from the best parameters plus normal noise, whose sd goes from 0.2 to 1.5."""
        noise = Draws(seed, 0, count).normal("jitter", 0, len(self.parameters))
        # A logit that has run off to one end would never be jittered back, so it starts afresh.
        is_logit = np.array([name.startswith("logit_") for name in self.names])
        starts = np.where(
            is_logit, 2 * noise, self.parameters + np.linspace(0.2, 1.5, count)[:, None] * noise
        )
        for _ in range(4):  # a start that cannot support the catches moves back towards the best
            infeasible = ~np.isfinite(self.estimator.objective(self.copies(count), starts))
            starts[infeasible] = (starts[infeasible] + self.parameters) / 2
        return self.estimator.fit(self.copies(count), start=starts)


def fit_real(estimator: ParametricEstimator, data: DataSets) -> RealFit:
    """Fit from the estimator's own starts, and then from more around that optimum."""
    fit = RealFit(estimator, data, estimator.fit(data))
    if not fit.converged:
        fit = _searched_harder(fit)
    if fit.converged:
        others = fit.from_jittered_starts(_FURTHER_STARTS, seed=0)
        objectives = others.objective
        if not estimator.is_degenerate(data, fit.estimates.parameters)[0]:
            is_degenerate = estimator.is_degenerate(data, others.parameters)
            objectives = np.where(is_degenerate, np.nan, objectives)
        if (objectives < fit.objective - SAME_OPTIMUM).any():
            start = others.parameters[[np.nanargmin(objectives)]]
            lower = RealFit(estimator, data, estimator.fit(data, start=start))
            return lower if lower.converged else fit
    return fit


def _searched_harder(failed: RealFit) -> RealFit:
    """An optimum that the failed search missed. One that fits worse than its end is no answer."""
    estimator, data = failed.estimator, failed.data
    starts = np.repeat(estimator.first_guesses(data), _SCATTERED_STARTS, axis=0)
    if not len(starts):
        return failed
    starts += _SCATTER * Draws(0, 0, len(starts)).normal("scatter", 0, starts.shape[1])
    found = estimator.fit(failed.copies(len(starts)), start=starts)
    if not (found.objective < estimator.ending(data).objective + SAME_OPTIMUM).any():
        return failed
    start = starts[[np.nanargmin(found.objective)]]
    return RealFit(estimator, data, estimator.fit(data, start=start))
