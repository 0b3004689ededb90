"""A policy with no `rule`: MacCall's slope rule, a constant catch, or a constant F."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self, cast

import numpy as np
from pydantic import model_validator

from simtest.dynamics.quota import QuotaRule
from simtest.engine.arrays import Floats
from simtest.files.spec import (
    FishingMortality,
    NonNegative,
    Problems,
)
from simtest.policies.forecasting import LACKING, falling_root
from simtest.policies.interface import Advice, HarvestRule, Knowledge, Step
from simtest.policies.spec import PolicySpec
from simtest.policies.thresholds import BiomassThreshold

_KEYS_OF_RULES = {"target": "ices", "escapement": "escapement", "index": "rb", "function": "python"}


class PlainPolicy(PolicySpec):
    """A quota rule, or a constant catch, or a constant fishing mortality."""

    threshold_keys: ClassVar[tuple[str, ...]] = ("cutoff", "closed_below")

    slope: NonNegative | None = None
    """The share of the spawning biomass above the cutoff that may be caught."""
    cutoff: BiomassThreshold | None = None
    """The spawning biomass at or under which only the maintenance catch is allowed."""
    closed_below: BiomassThreshold | None = None
    """A spawning biomass above the cutoff, at or under which the fishery closes too."""
    solved: bool | None = None
    """Take the spawning biomass that the quota leaves, by a forecast, in place of the latest."""
    maintenance: NonNegative | None = None
    """The quota while the fishery is closed; with no slope, in every year."""
    catch: NonNegative | None = None
    """A constant quota, in place of a rule."""
    fishing_mortality: FishingMortality | None = None
    """In place of a rule: the quota is whatever this F takes from the true stock."""

    @model_validator(mode="before")
    @classmethod
    def _no_rule_was_meant(cls, keys: object) -> object:
        for key, rule in _KEYS_OF_RULES.items():
            if isinstance(keys, dict) and key in keys:
                raise ValueError(f'{key} belongs to a `rule`. Name one, such as rule = "{rule}".')
        return keys

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        is_rule = any(key is not None for key in (self.slope, self.cutoff, self.maintenance))
        is_rule |= self.maximum is not None and not self._is_constant
        kinds = [is_rule, self.catch is not None, self.fishing_mortality is not None]
        if kinds.count(True) != 1:
            raise ValueError(
                "give one of: a rule (slope, cutoff, maximum, maintenance), a constant catch, "
                "or a constant fishing_mortality."
            )
        if self.slope is None and (self.closed_below is not None or self.solved):
            raise ValueError("closed_below and solved need a slope.")
        is_capped = is_rule and (self.maximum or 0) > (self.maintenance or 0)
        if self.slope is None and (self.cutoff is not None or is_capped):
            raise ValueError(
                "a cutoff or a maximum needs a slope: the share of the biomass above the cutoff "
                "that may be caught. For a fixed quota, use `catch`."
            )
        return self

    @property
    def _is_constant(self) -> bool:
        return self.catch is not None or self.fishing_mortality is not None

    def quota_rule(self) -> QuotaRule:
        """The quota as a function of biomass. That of a constant F holds no quota."""
        cutoff = self.cutoff if isinstance(self.cutoff, float) else 0.0  # see `beyond_the_chain`
        if self.catch or self.fishing_mortality:
            return QuotaRule(1.0, -math.inf, self.catch or 0.0, 0.0)
        return QuotaRule(
            slope=self.slope or 0.0,
            cutoff=math.inf if self.slope is None else cutoff,
            maximum=math.inf if self.maximum is None else self.maximum,
            maintenance=self.maintenance or 0.0,
        )

    def build(self) -> HarvestRule:
        if self.fishing_mortality is not None:
            fishing = self.fishing_mortality
            return _Constant(fishing, is_closed=fishing == 0, is_fishing_mortality=True)
        if self.catch is not None:
            return _Constant(self.catch, is_closed=self.catch == 0)
        if self.slope is None:
            maintenance = self.maintenance or 0.0
            return _Constant(maintenance, is_closed=True, maintenance=maintenance)
        return _SlopeRule(self)

    def beyond_the_chain(self) -> list[str]:
        """The keys that make its quota more than `quota_rule` of the year's true biomass."""
        keys = {"closed_below", "solved", "minimum", "change_limits", "first_quotas"}
        found = {key for key in keys if getattr(self, key)} | self.points().keys()
        if self.maximum is not None and "maximum" not in self.keys_in_the_chain:
            found.add("maximum")
        return sorted(found)

    @property
    def keys_in_the_chain(self) -> set[str]:
        """The numbers that the chain follows. A constant's maximum is a bound around it."""
        if self._is_constant:
            return {"catch", "fishing_mortality", "females_per_male"}
        return {"slope", "cutoff", "maximum", "maintenance", "females_per_male"}

    def idle_keys(self, fallback: str | None) -> Problems:
        yield from super().idle_keys(fallback)
        if self.maximum is not None and not self.slope and not self._is_constant:
            yield "maximum", "with no slope, the quota never rises above the maintenance catch"
        if (
            self.slope is not None
            and self.maintenance
            and not (self.cutoff or self.closed_below)
            and fallback != "maintenance"
        ):
            yield "maintenance", "with no cutoff, the fishery never closes"
        if self.catch is not None:
            if self.maximum is not None and self.maximum >= self.catch:
                yield "maximum", "the catch is within it"
            if self.minimum is not None and self.minimum <= self.catch:
                yield "minimum", "the catch is within it"
        cutoff, closure = self.cutoff, self.closed_below
        if isinstance(cutoff, float) and isinstance(closure, float) and closure <= cutoff:
            yield "closed_below", "the cutoff is as high"


class _SlopeRule(HarvestRule):
    def __init__(self, policy: PlainPolicy) -> None:
        self._policy, self._rule = policy, policy.quota_rule()
        self.maintenance = self._rule.maintenance
        self.forecasts = self.needs_dynamics = bool(policy.solved)

    def advise(self, known: Knowledge) -> Advice:
        policy, biomass = self._policy, known.spawning_biomass
        cutoff = known.level(policy.cutoff or 0.0)
        rule = replace(self._rule, cutoff=cast(float, cutoff))  # one for each replicate
        steps: list[Step] = [("cutoff", cutoff), ("slope", known.level(rule.slope))]
        if policy.solved:
            biomass = _biomass_left(replace(rule, maintenance=0.0), known)
            steps.append(("spawning biomass that the quota leaves", biomass))
        steps.append(("slope x (biomass - cutoff)", rule.slope * (biomass - cutoff)))
        quota, closed = rule.quota(biomass), rule.closed(biomass)
        if policy.closed_below is not None:
            limit = known.level(policy.closed_below)
            steps.append(("closed below", limit))
            closed = closed | (biomass <= limit)
            quota = np.where(np.isnan(limit), np.nan, np.where(closed, rule.maintenance, quota))
        return Advice(quota, closed, steps=tuple(steps), failure=LACKING, status=biomass)

    def fall_back(self, quota: Floats) -> Advice:
        return super().fall_back(np.minimum(quota, max(self._rule.maximum, self.maintenance)))


def _biomass_left(rule: QuotaRule, known: Knowledge) -> Floats:
    """At the first spawning after fishing starts, under the quota that the rule sets from it."""
    outlook, none = known.forecast, known.level(0.0)
    assert outlook is not None
    untouched = outlook.fished(none, False).spawning_biomass
    spawns_first = outlook.fished(known.level(0.1), False).spawning_biomass >= untouched

    def left(quota: Floats) -> Floats:
        year = outlook.fished(quota, True)
        if not spawns_first.any():
            return year.spawning_biomass
        later = year.following.fished(none, False).spawning_biomass
        return np.where(spawns_first, later, year.spawning_biomass)

    return left(falling_root(lambda quota: rule.quota(left(quota)) - quota, rule.quota(left(none))))


@dataclass(frozen=True)
class _Constant(HarvestRule):
    target: float
    is_closed: bool
    is_fishing_mortality: bool = False
    maintenance: float = 0.0
    reads_biomass = False

    def advise(self, known: Knowledge) -> Advice:
        count = len(known.last_quota)
        closed = np.full(count, self.is_closed)
        return Advice(np.full(count, self.target), closed, self.is_fishing_mortality)
