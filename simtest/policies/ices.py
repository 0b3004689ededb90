"""The ICES rule: F = target * min(1, S / trigger), and the quota is what that F takes."""

from statistics import NormalDist
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from simtest.dynamics.forecast.outlook import Outlook
from simtest.engine.arrays import Floats
from simtest.files.spec import Problems
from simtest.policies.forecasting import ForecastPolicy, ForecastRule, falling_root
from simtest.policies.interface import Advice, HarvestRule, Intermediate, Knowledge, Step
from simtest.policies.thresholds import BiomassThreshold, FishingThreshold, as_point


class IcesPolicy(ForecastPolicy):
    """A target F that falls in step with the spawning biomass under a trigger."""

    threshold_keys: ClassVar[tuple[str, ...]] = ("target", "trigger", "closed_below")

    rule: Literal["ices"]
    """F = target * min(1, spawning biomass / trigger), by a forecast."""
    target: FishingThreshold
    """The F above the trigger."""
    trigger: BiomassThreshold | None = None
    """The spawning biomass under which F is cut; with none, it never is."""
    closed_below: BiomassThreshold | None = None
    """The spawning biomass at or under which the fishery closes."""
    biomass_at: Literal["start", "spawning"] = "start"
    """The spawning biomass is that at the "start" of the quota's year, or at its "spawning"."""
    intermediate: Intermediate = "quota"
    """A year between the data and the quota, fished by its "quota" or at "recent_f"; or "none"."""
    mean_of_years: Annotated[int, Field(ge=1, le=20)] = 1
    """The quota is the mean of the catches that the F takes in this many years."""
    percentile: Annotated[float, Field(ge=1, le=99)] | None = None
    """Advise this percentile of the forecast catch, such as 35, and not its best estimate."""

    def build(self) -> HarvestRule:
        return _Ices(self)

    def idle_keys(self, fallback: str | None) -> Problems:
        yield from super().idle_keys(fallback)
        if self.maintenance and self.closed_below is None and fallback != "maintenance":
            yield "maintenance", "with no closed_below, the fishery never closes"
        trigger, closure = self.trigger, self.closed_below
        is_hidden = isinstance(trigger, float) and isinstance(closure, float) and trigger <= closure
        # Solved together with F, the biomass rests on the trigger, and may lift the limits.
        if is_hidden and (self.biomass_at == "start" or self.limits_lifted_below is None):
            yield "trigger", "closed_below is as high"
        levels = (self.trigger, self.closed_below, self.limits_lifted_below)
        if self.biomass_at != "start" and all(level is None for level in levels):
            yield "biomass_at", "the rule has no threshold of biomass"


class _Ices(ForecastRule):
    def __init__(self, policy: IcesPolicy) -> None:
        super().__init__(policy)
        self._policy, self.needs_forecast_errors = policy, policy.percentile is not None
        self.needs_dynamics = policy.mean_of_years > 1 or policy.biomass_at == "spawning"

    def on_forecast(self, outlook: Outlook, known: Knowledge) -> Advice:
        policy = self._policy
        target, trigger = known.level(policy.target), known.level(policy.trigger or 0.0)

        def wanted(biomass: Floats) -> Floats:
            return target * np.divide(
                biomass, trigger, np.ones(len(target)), where=biomass < trigger
            )

        def spawners(fishing: Floats) -> Floats:
            return outlook.fished(fishing, False).spawning_biomass

        if policy.biomass_at == "start":
            biomass, when = outlook.mature(), "at the start of"
        else:
            solved = falling_root(lambda fishing: wanted(spawners(fishing)) - fishing, target)
            biomass, when = spawners(solved), "at spawning in"
        biomass = np.broadcast_to(biomass, len(target))
        steps: list[Step] = [(f"spawning biomass {when} {known.year}", biomass)]
        steps.append(("target F", target))
        if policy.trigger:
            steps.append(("trigger", trigger))
        closed = target == 0
        if policy.closed_below is not None:
            limit = known.level(policy.closed_below)
            steps.append(("closed below", limit))
            closed = closed | (biomass <= limit)
        fishing = np.where(closed, 0.0, wanted(biomass))
        steps.append(("F", fishing))
        catches, ahead = [], outlook
        for year in range(known.year, known.year + policy.mean_of_years):
            _, catch, _, ahead = ahead.fished(fishing, False)
            catches.append(catch)
            steps.append((f"catch at that F in {year}", catch))
        quota = np.asarray(sum(catches) / len(catches))
        if policy.percentile is not None:
            point = as_point(policy.target)
            error = outlook.log_catch_error(point.point if point and point.estimated else None)
            factor = np.exp(NormalDist().inv_cdf(policy.percentile / 100) * error)
            steps += [("standard error of its log", error), ("factor for the percentile", factor)]
            quota = quota * factor
        return self._advice(quota, closed, biomass, steps)
