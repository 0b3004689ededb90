"""The catch that a policy takes at each biomass.

At a fixed F, equation 27 is linear in recruitment, and so in exp(sigma z). A quota Q is taken in
full unless that needs more than the highest F allowed. For either kind of policy, then,

    catch = clip(base + scale exp(sigma z), 0, Q),

with base and scale taken at the policy's F and Q infinite, or at the highest F.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from simtest.dynamics.logistic import LogisticParameters, grown, share_caught
from simtest.engine.arrays import Floats


@dataclass(frozen=True)
class Harvest:
    """Fishing at each of several biomasses: up to `fishing_mortality`, until `quota` is caught."""

    parameters: LogisticParameters
    biomass: Floats
    quota: Floats
    fishing_mortality: float
    removal_per_catch: float

    def catch(self, shock: Floats) -> Floats:
        """The catch at standard normal shocks, [biomass, shock]."""
        base, scale = self._unlimited
        unlimited = base[:, None] + scale[:, None] * np.exp(self.parameters.sigma * shock)
        return np.clip(unlimited, 0.0, self.quota[:, None])

    def chance_unable(self, catch: Floats | float) -> Floats:
        """The chance that the fleet, with no quota to stop it, would take less than `catch`."""
        base, scale = self._unlimited
        with np.errstate(divide="ignore", invalid="ignore"):
            shock = np.log((catch - base) / scale) / self.parameters.sigma
        return np.where(catch > np.maximum(base, 0.0), ndtr(shock), 0.0)

    @cached_property
    def _unlimited(self) -> tuple[Floats, Floats]:
        model, fishing = self.parameters, self.fishing_mortality
        loss, time = model.loss_rate, model.prespawner_time
        of_adults = share_caught(fishing, loss, 1.0)[0]
        of_prespawners = share_caught(model.prespawner_availability * fishing, loss, time)[0]
        of_recruits = of_prespawners * model.prespawner_weight * math.exp(loss * time)
        base = self.biomass * (of_adults - of_recruits * math.exp(-loss))
        scale = of_recruits * grown(model, self.biomass)
        return base / self.removal_per_catch, scale / self.removal_per_catch


def _normal_quadrature() -> tuple[Floats, Floats]:
    # Even steps cope with the kinks at 0 and Q better than Gauss's nodes do.
    shocks = np.linspace(-7.0, 9.0, 321)
    weights = np.exp(-(shocks**2) / 2)
    return shocks, weights / weights.sum()


SHOCKS, SHOCK_WEIGHTS = _normal_quadrature()
