"""Priors as terms of an objective. A lognormal one is half of ((ln value - ln median) / sigma)^2.

A sigma whose square is inverse gamma, of shape a, has a (t + exp(-t) - 1) instead, where t is the
log of that square over its mode.
"""

import math
from typing import NamedTuple

import numpy as np

from simtest.data.data_sets import DataSets
from simtest.data.priors import InverseGammaPrior, LognormalPrior, ShapePrior
from simtest.engine.arrays import Floats


class PriorTerm(NamedTuple):
    """A prior on one parameter, or on its ratio to another."""

    name: str  # such as `q_EPI`
    prior: LognormalPrior
    parameter: int
    over: int | None = None
    gamma_shape: float | None = None  # if inverse gamma; `prior` then has its mode and its spread
    is_shape: bool = False  # whether the parameter is ln p, and the prior on 1 + p

    def log_value(self, parameters: Floats) -> Floats:
        """The log of what the prior is on, for each row of parameters."""
        above = parameters[:, self.parameter]
        if self.is_shape:
            return np.logaddexp(0.0, above)
        return above if self.over is None else above - parameters[:, self.over]

    def rise(self, log_value: Floats) -> Floats:
        """Minus the log of its density, above the least that this can be."""
        distance = log_value - np.log(self.prior.median)
        if self.gamma_shape is None:
            return np.asarray(0.5 * (distance / self.prior.sigma) ** 2)
        return np.asarray(self.gamma_shape * (2 * distance + np.expm1(-2 * distance)))

    @property
    def is_vague(self) -> bool:
        """An inverse gamma of a shape under 1 has no mean, and stands for no data to redraw."""
        return self.gamma_shape is not None and self.gamma_shape < 1

    @property
    def constant(self) -> float:
        """Minus the log of its highest density."""
        if (shape := self.gamma_shape) is None:
            return math.log(self.prior.sigma * math.sqrt(2 * math.pi))
        return math.lgamma(shape) - math.log(2) + shape * (1 - math.log(shape))

    def log_median(self, data: DataSets) -> Floats:
        """For each data set: the stated median, unless a bootstrap has redrawn it."""
        return data.log_medians.get(self.name, np.full(len(data), np.log(self.prior.median)))


def prior_term(
    name: str, prior: LognormalPrior | ShapePrior | InverseGammaPrior, parameter: int
) -> PriorTerm:
    """Any kind of prior, on the parameter that is its logarithm: for a shape, ln(1 + p)."""
    if isinstance(prior, ShapePrior):
        lognormal = LognormalPrior(median=1 + prior.median, sigma=prior.sigma)
        return PriorTerm(f"1 + {name}", lognormal, parameter)
    if isinstance(prior, LognormalPrior):
        return PriorTerm(name, prior, parameter)
    shape, scale = prior.inverse_gamma
    # The spread that a fit with no data would report: that of the curvature at the mode.
    like = LognormalPrior.model_construct(median=(scale / shape) ** 0.5, sigma=0.5 / shape**0.5)
    return PriorTerm(name, like, parameter, gamma_shape=shape)
