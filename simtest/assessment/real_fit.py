"""The fit to a stock's real data, searched for more thoroughly than a replicate's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates, Series
from simtest.engine.arrays import Floats
from simtest.engine.streams import Draws
from simtest.estimators.interface import ParametricEstimator

_FURTHER_STARTS = 32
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

    def copies(self, count: int) -> DataSets:
        """The data set, `count` times over."""
        return self.data.rows(np.zeros(count, dtype=np.int64))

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
    if fit.converged:
        others = fit.from_jittered_starts(_FURTHER_STARTS, seed=0)
        if (others.objective < fit.objective - SAME_OPTIMUM).any():
            start = others.parameters[[np.nanargmin(others.objective)]]
            lower = RealFit(estimator, data, estimator.fit(data, start=start))
            return lower if lower.converged else fit
    return fit
