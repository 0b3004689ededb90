"""A policy with no `rule`: MacCall's slope rule, a constant catch, or a constant F."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import model_validator

from simtest.dynamics.quota import QuotaRule
from simtest.engine.arrays import Floats
from simtest.files.spec import (
    FishingMortality,
    NonNegative,
    Problems,
)
from simtest.policies.interface import Advice, HarvestRule, Knowledge
from simtest.policies.spec import PolicySpec


class PlainPolicy(PolicySpec):
    """A quota rule, or a constant catch, or a constant fishing mortality."""

    slope: NonNegative | None = None
    """The share of the spawning biomass above the cutoff that may be caught."""
    cutoff: NonNegative | None = None
    """The spawning biomass at or under which only the maintenance catch is allowed."""
    maximum: NonNegative | None = None
    """The largest quota."""
    maintenance: NonNegative | None = None
    """The quota while the fishery is closed; with no slope, in every year."""
    catch: NonNegative | None = None
    """A constant quota, in place of a rule."""
    fishing_mortality: FishingMortality | None = None
    """In place of a rule: the quota is whatever this F takes from the true stock."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        is_rule = any(
            key is not None for key in (self.slope, self.cutoff, self.maximum, self.maintenance)
        )
        if is_rule + (self.catch is not None) + (self.fishing_mortality is not None) != 1:
            raise ValueError(
                "give one of: a rule (slope, cutoff, maximum, maintenance), a constant catch, "
                "or a constant fishing_mortality."
            )
        if self.slope is None and (
            self.cutoff is not None or (self.maximum or 0) > (self.maintenance or 0)
        ):
            raise ValueError(
                "a cutoff or a maximum needs a slope: the share of the biomass above the cutoff "
                "that may be caught. For a fixed quota, use `catch`."
            )
        return self

    def quota_rule(self) -> QuotaRule:
        """The quota as a function of biomass. That of a constant F holds no quota."""
        if self.catch or self.fishing_mortality:
            return QuotaRule(1.0, -math.inf, self.catch or 0.0, 0.0)
        return QuotaRule(
            slope=self.slope or 0.0,
            cutoff=math.inf if self.slope is None else self.cutoff or 0.0,
            maximum=math.inf if self.maximum is None else self.maximum,
            maintenance=self.maintenance or 0.0,
        )

    def build(self) -> HarvestRule:
        if self.fishing_mortality is not None:
            return _Constant(self.fishing_mortality, not self.fishing_mortality, True)
        if self.catch is not None:
            return _Constant(self.catch, is_closed=not self.catch)
        if self.slope is None:
            return _Constant(self.maintenance or 0.0, is_closed=True)
        return _SlopeRule(self.quota_rule())

    def idle_keys(self, fallback: str | None) -> Problems:
        if self.maximum is not None and not self.slope:
            yield "maximum", "with no slope, the quota never rises above the maintenance catch"
        if (
            self.slope is not None
            and self.maintenance
            and not self.cutoff
            and fallback != "maintenance"
        ):
            yield "maintenance", "with no cutoff, the fishery never closes"


class _SlopeRule(HarvestRule):
    def __init__(self, rule: QuotaRule) -> None:
        self._rule, self.maintenance = rule, rule.maintenance

    def advise(self, known: Knowledge) -> Advice:
        biomass = known.spawning_biomass
        return Advice(self._rule.quota(biomass), self._rule.closed(biomass))

    def fall_back(self, quota: Floats) -> Advice:
        return super().fall_back(np.minimum(quota, max(self._rule.maximum, self.maintenance)))


@dataclass(frozen=True)
class _Constant(HarvestRule):
    target: float
    is_closed: bool
    is_fishing_mortality: bool = False
    reads_biomass = False

    def advise(self, known: Knowledge) -> Advice:
        count = len(known.last_quota)
        closed = np.full(count, self.is_closed)
        return Advice(np.full(count, self.target), closed, self.is_fishing_mortality)
