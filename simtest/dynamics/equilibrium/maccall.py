"""Equilibria of MacCall's model (see `dynamics/logistic.py`), with no error and no floor.

A recruit leaves exp(-phi F tau) / (1 - exp(-F - D)) spawners, and B settles where the recruits
that the logistic curve implies, g(B) - B exp(-D), are B over that.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simtest.dynamics.catch_equation import MAX_FISHING_MORTALITY
from simtest.dynamics.equilibrium.points import Equilibrium, Settled, Target
from simtest.dynamics.logistic import LogisticParameters, share_caught

_NUDGE = 1e-6  # of F, for a slope
_LADDER = np.geomspace(1e-4, MAX_FISHING_MORTALITY, 60).tolist()


@dataclass(frozen=True)
class LogisticEquilibrium(Equilibrium):
    """One row."""

    parameters: LogisticParameters

    def why_unmet(self, target: Target) -> str:
        if target.kind == "msy":
            return "the yield rises for as long as F does"
        return super().why_unmet(target)

    def settle(self, target: Target) -> Settled:
        if target.kind == "unfished":
            fishing = 0.0
        elif target.kind == "msy":
            fishing = _falls_to(0.0, lambda f: _slope(self._catch, f))
        elif target.kind == "0.1":
            fishing = _falls_to(0.1, lambda f: _slope(self._catch_per_recruit, f))
        else:
            aim = self._spawners if target.kind == "spr" else self._biomass
            fishing = _falls_to(target.share, aim)
        return Settled(*np.array([[fishing], [self._biomass(fishing)], [self._catch(fishing)]]))

    def _spawners(self, fishing: float) -> float:
        p = self.parameters
        escaped = math.exp(-p.prespawner_availability * fishing * p.prespawner_time)
        return escaped / -math.expm1(-fishing - p.loss_rate)

    def _catch_per_recruit(self, fishing: float) -> float:
        p = self.parameters
        loss, time = p.loss_rate, p.prespawner_time
        young = share_caught(p.prespawner_availability * fishing, loss, time)[0]
        adults = self._spawners(fishing) * share_caught(fishing, loss, 1.0)[0]
        return adults + p.prespawner_weight * math.exp(loss * time) * young

    def _biomass(self, fishing: float) -> float:
        p = self.parameters
        growth = 1 / self._spawners(fishing) + math.exp(-p.loss_rate)
        depletion = (1 / growth - math.exp(-p.growth_rate)) / -math.expm1(-p.growth_rate)
        return p.capacity * max(depletion, 0.0)

    def _catch(self, fishing: float) -> float:
        return self._biomass(fishing) / self._spawners(fishing) * self._catch_per_recruit(fishing)


def _slope(curve: Callable[[float], float], at: float) -> float:
    low = max(at - _NUDGE, 0.0)
    return (curve(at + _NUDGE) - curve(low)) / (at + _NUDGE - low)


def _falls_to(share: float, curve: Callable[[float], float]) -> float:
    """The first F at which a curve is down to this share of its value at 0, by bisection."""
    level = share * curve(0.0)
    low, high = 0.0, next((f for f in _LADDER if curve(f) <= level), math.nan)
    while high - low > 1e-13 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if curve(middle) > level else (low, middle)
    return high
