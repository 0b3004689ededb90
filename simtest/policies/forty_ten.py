"""The 40-10 rule of the US west coast.

OFL is the catch at the target F, and ABC = OFL exp(sigma z), where z is the normal quantile of P*.
With d = S / S0, the quota is ABC from d = 0.4 up, 0 up to d = 0.1, and between them
ABC (0.4 / d) (d - 0.1) / 0.3.
"""

import math
from statistics import NormalDist
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simtest.dynamics.equilibrium.points import UNFISHED
from simtest.dynamics.forecast.outlook import Outlook
from simtest.engine.arrays import Floats
from simtest.files.spec import Fraction, Problems, Sigma
from simtest.policies.forecasting import ForecastPolicy, ForecastRule, falling_root
from simtest.policies.interface import Advice, HarvestRule, Knowledge, Step
from simtest.policies.thresholds import BiomassThreshold, FishingThreshold

_SIGMA_GROWTH = 0.075  # for each further year since the assessment


class FortyTenPolicy(ForecastPolicy):
    """The catch at a target F, less a buffer, and cut as the stock is depleted."""

    threshold_keys: ClassVar[tuple[str, ...]] = ("target", "unfished")

    rule: Literal["forty_ten"]
    """The 40-10 rule."""
    target: FishingThreshold
    """The proxy for Fmsy, such as "f_spr50". Its catch is the overfishing limit."""
    unfished: BiomassThreshold = UNFISHED
    """The unfished spawning biomass."""
    trigger_depletion: Fraction = 0.4
    """The share of that under which the catch is cut; 0.25 for flatfish."""
    limit_depletion: Fraction = 0.1
    """The share at or under which the fishery closes; 0.05 for flatfish."""
    p_star: Annotated[float, Field(gt=0, le=0.5)] = 0.45
    """The accepted chance of overfishing; 0.5 gives no buffer."""
    sigma: Sigma = 0.5
    """The log standard error that the buffer allows for in the overfishing limit."""

    @model_validator(mode="after")
    def _limit_under_trigger(self) -> Self:
        if self.limit_depletion >= self.trigger_depletion:
            raise ValueError("limit_depletion must be under trigger_depletion.")
        if self.unfished == 0:
            raise ValueError("unfished must be above 0.")
        return self

    def build(self) -> HarvestRule:
        return _FortyTen(self)

    def idle_keys(self, fallback: str | None) -> Problems:
        yield from super().idle_keys(fallback)
        if {"sigma", "p_star"} <= self.changed_keys():
            if self.p_star == 0.5 and self.sigma:
                yield "sigma", "a p_star of 0.5 gives no buffer"
            elif self.p_star < 0.5 and not self.sigma:
                yield "p_star", "a sigma of 0 gives no buffer"


class _FortyTen(ForecastRule):
    def __init__(self, policy: FortyTenPolicy) -> None:
        super().__init__(policy)
        self._policy = policy

    def on_forecast(self, outlook: Outlook, known: Knowledge) -> Advice:
        policy = self._policy
        target, unfished = known.level(policy.target), known.level(policy.unfished)
        trigger, limit = policy.trigger_depletion, policy.limit_depletion
        sigma = policy.sigma * (1 + _SIGMA_GROWTH * max(known.years_ahead - 1, 0))
        buffer = known.level(math.exp(sigma * NormalDist().inv_cdf(policy.p_star)))
        overfishing = outlook.fished(target, False).catch
        acceptable = overfishing * buffer

        def spawners(quota: Floats) -> Floats:
            return np.broadcast_to(outlook.fished(quota, True).spawning_biomass, len(quota))

        def share(biomass: Floats) -> Floats:
            depletion = np.clip(biomass / unfished, max(limit, 1e-300), trigger)
            return np.asarray(trigger / depletion * (depletion - limit) / (trigger - limit))

        # Where part of the quota is caught before spawning, each depends on the other.
        solved = falling_root(lambda quota: acceptable * share(spawners(quota)) - quota, acceptable)
        biomass = spawners(solved)
        quota = acceptable * share(biomass)
        steps: list[Step] = [
            ("target F", target),
            ("OFL, the catch at that F", overfishing),
            ("buffer", buffer),
            ("ABC", acceptable),
            (f"spawning biomass in {known.year}", biomass),
            ("unfished spawning biomass", unfished),
            ("depletion", biomass / unfished),
            ("share of the ABC", share(biomass)),
        ]
        return self._advice(quota, quota == 0, biomass, steps)
