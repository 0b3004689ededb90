"""The rb and chr rules of ICES, for stocks with no assessment.

    rb:   Q = Q0 r b m        chr:  Q = I H b m

r is the index's trend, H a harvest rate, m a multiplier, and b = min(1, I / Itrigger). The limits
on change hold only while b is 1.
"""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from simtest.data.data_sets import DataSets
from simtest.data.index_series import IndexSeries
from simtest.engine.arrays import Floats
from simtest.files.spec import Positive, Problems
from simtest.policies.index_ratio import TrendPolicy
from simtest.policies.interface import Advice, HarvestRule, Knowledge, Step
from simtest.policies.on_index import IndexPolicy, IndexRule, Window, known_mean, mean_row
from simtest.policies.spec import ChangeLimits, Interval


class SafeguardedPolicy(IndexPolicy):
    """What rb and chr share."""

    multiplier: Positive = 0.5
    """The precautionary factor on each quota."""
    trigger: Positive | None = None
    """The index under which the quota is cut in step, and the limits on change are lifted."""
    trigger_ratio: Positive = 1.4
    """With no trigger: the trigger over the lowest index there has been when the rule starts."""
    change_limits: ChangeLimits | None = [-0.3, 0.2]
    """The largest cut and rise from the last quota, as [-0.2, 0.25]; or false for none."""

    def idle_keys(self, fallback: str | None) -> Problems:
        yield from super().idle_keys(fallback)
        if self.trigger is not None and "trigger_ratio" in self.changed_keys():
            yield "trigger_ratio", "the trigger is given"


class RbPolicy(SafeguardedPolicy, TrendPolicy):
    """The rb rule."""

    rule: Literal["rb"]
    """The last quota, times the index's trend, a safeguard and a multiplier."""
    interval: Interval | None = 2
    """Years for which each quota holds, in place of `projection.interval`."""

    def build(self) -> HarvestRule:
        return _Rb(self)


class ChrPolicy(SafeguardedPolicy):
    """The constant harvest rate rule."""

    multiplies: ClassVar[bool] = False

    rule: Literal["chr"]
    """The index, times a harvest rate, a safeguard and a multiplier."""
    recent: Window = 1
    """The number of latest values whose mean stands for the index."""
    harvest_rate: Positive | None = None
    """The catch over the index; by default its mean in the `reference_years`."""
    reference_years: Annotated[list[int], Field(min_length=1)] | None = None
    """Each year that counts in that mean; by default all before the rule starts."""

    @property
    def values_needed(self) -> int:
        return self.recent

    @property
    def reads_catches(self) -> bool:
        return self.harvest_rate is None

    def build(self) -> HarvestRule:
        return _Chr(self)

    def check_start(self, data: DataSets | None) -> Problems:
        if self.harvest_rate is not None:
            return
        if data is None:
            yield "harvest_rate", "this key is required, since there are no past catches."
            return
        observed = data.design.year[data.design.index == self.index].tolist()
        if lacking := [year for year in self.reference_years or [] if year not in observed]:
            yield "reference_years", f"{lacking[0]} does not have both a catch and {self.index}."

    def idle_keys(self, fallback: str | None) -> Problems:
        yield from super().idle_keys(fallback)
        if self.harvest_rate is not None and self.reference_years:
            yield "reference_years", "the harvest_rate is given"


class _Safeguarded(IndexRule):
    def _guarded(
        self,
        policy: SafeguardedPolicy,
        quota: Floats,
        index: Floats,
        series: IndexSeries,
        known: Knowledge,
        steps: list[Step],
    ) -> Advice:
        def from_lowest() -> Floats:
            return np.asarray(policy.trigger_ratio * np.exp(np.fmin.reduce(series.logs())))

        trigger = self._level("trigger", policy.trigger, known, from_lowest)
        safeguard = np.minimum(index / trigger, 1.0)
        steps += [("trigger", trigger), ("b, the safeguard", safeguard)]
        steps.append(("multiplier", known.level(policy.multiplier)))
        quota = quota * safeguard * policy.multiplier
        return Advice(quota, quota == 0, steps=tuple(steps), lifted=safeguard < 1)


class _Rb(_Safeguarded):
    def __init__(self, policy: RbPolicy) -> None:
        super().__init__(policy)
        self._policy = policy

    def on_index(
        self, values: Floats, years: Floats, series: IndexSeries, known: Knowledge
    ) -> Advice:
        steps = self._policy.trend(values)
        quota = known.last_quota * steps[-1][1]
        steps += [("last quota", known.last_quota), ("latest value", values[-1])]
        return self._guarded(self._policy, quota, values[-1], series, known, steps)


class _Chr(_Safeguarded):
    def __init__(self, policy: ChrPolicy) -> None:
        super().__init__(policy)
        self._policy = policy

    def on_index(
        self, values: Floats, years: Floats, series: IndexSeries, known: Knowledge
    ) -> Advice:
        policy, data = self._policy, series.data

        def past_rate() -> Floats:
            rates = data.catch.T[series.years - data.years[0]] / np.exp(series.logs())
            chosen = np.isin(series.years, policy.reference_years or series.years)
            return known_mean(np.where(chosen[:, None], rates, np.nan))

        index, rate = mean_row(values), self._level("rate", policy.harvest_rate, known, past_rate)
        label = "latest value" if policy.recent == 1 else f"mean of the latest {policy.recent}"
        steps: list[Step] = [(label, index), ("harvest rate", rate)]
        return self._guarded(policy, index * rate, index, series, known, steps)
