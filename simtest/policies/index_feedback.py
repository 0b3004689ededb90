"""The rules on an index's slope and on its distance from a target: DLMtool's Islope1 and Itarget1.

    slope:   Q = Q0 (1 + gain s), where s is the slope of ln I by year
    target:  Q = C / 2 (1 + (J - L) / (T - L)) if J > L, and otherwise C / 2 (J / L)^2

J is the latest mean of the index. The limit L and the target T are multiples of its past mean, and
C is the past mean catch.
"""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simtest.data.data_sets import DataSets
from simtest.data.index_series import IndexSeries, latest_known
from simtest.engine.arrays import Floats
from simtest.files.spec import NonNegative, Positive, Problems
from simtest.policies.interface import Advice, HarvestRule, Knowledge, Step
from simtest.policies.on_index import IndexPolicy, IndexRule, Window, known_mean, mean_row


class IndexSlopePolicy(IndexPolicy):
    """The quota follows the slope of an index."""

    rule: Literal["index_slope"]
    """The last quota, times 1 + gain * the slope of the log index."""
    recent: Annotated[int, Field(ge=2, le=100)] = 5
    """The number of latest values that give the slope, and of catches that give the start."""
    gain: NonNegative = 0.4
    """The change in quota for each unit of slope."""
    first_share: Positive = 0.8
    """With no earlier quota given, it starts from this share of the `recent` mean catch."""

    @property
    def values_needed(self) -> int:
        return self.recent

    @property
    def reads_catches(self) -> bool:
        return self.last_quota is None and not self.first_quotas

    def build(self) -> HarvestRule:
        return _IndexSlope(self)

    def idle_keys(self, fallback: str | None) -> Problems:
        yield from super().idle_keys(fallback)
        if not self.reads_catches and "first_share" in self.changed_keys():
            yield "first_share", "the quota from which the rule starts is given"

    def _start_from(self, catches: Floats) -> float:
        return float(catches[-self.recent :].mean())


class IndexTargetPolicy(IndexPolicy):
    """The quota steers an index towards a target."""

    multiplies: ClassVar[bool] = False

    rule: Literal["index_target"]
    """The reference catch at the target, half of it at the limit, and far less below."""
    recent: Window = 5
    """The number of latest values whose mean stands for the index."""
    target_ratio: Positive = 1.5
    """The target over the reference index."""
    limit_ratio: Positive = 0.8
    """The limit over the reference index."""
    reference_index: Positive | None = None
    """What both ratios multiply; by default the mean of the last 2 x `recent` at the start."""
    reference_catch: Positive | None = None
    """The quota at the target; by default the mean of the last `recent` catches at the start."""

    @model_validator(mode="after")
    def _limit_under_target(self) -> Self:
        if self.limit_ratio >= self.target_ratio:
            raise ValueError("limit_ratio must be under target_ratio.")
        return self

    @property
    def values_needed(self) -> int:
        return self.recent * (1 if self.reference_index else 2)

    @property
    def reads_catches(self) -> bool:
        return self.reference_catch is None

    def build(self) -> HarvestRule:
        return _IndexTarget(self)

    def check_start(self, data: DataSets | None) -> Problems:
        if self.reference_catch is not None:
            return
        if data is None:
            yield from super().check_start(data)
        elif not self.first_quotas and not data.catch[0, -self.recent :].any():
            yield "reference_catch", f"this key is required: the last {self.recent} catches are 0."


def _mean_catch(data: DataSets, count: int) -> Floats:
    """Of the latest that are reported, or of as many as there are."""
    return known_mean(latest_known(data.catch.T, count))


class _IndexSlope(IndexRule):
    def __init__(self, policy: IndexSlopePolicy) -> None:
        super().__init__(policy)
        self._policy = policy

    def on_index(
        self, values: Floats, years: Floats, series: IndexSeries, known: Knowledge
    ) -> Advice:
        policy, centred = self._policy, years - mean_row(years)
        slope = mean_row(centred * np.log(values)) / mean_row(centred**2)
        steps: list[Step] = [(f"slope of the log of the latest {policy.recent}", slope)]
        last, label = known.last_quota, "last quota"
        if policy.reads_catches and not known.quotas.shape[1]:
            mean = _mean_catch(series.data, policy.recent)
            steps.append((f"mean of the latest {policy.recent} catches", mean))
            last, label = policy.first_share * mean, f"{policy.first_share:g} of that"
        factor = np.maximum(1 + policy.gain * slope, 0.0)
        steps += [(label, last), (f"1 + {policy.gain:g} x slope", factor)]
        quota = last * factor
        return Advice(quota, quota == 0, steps=tuple(steps))


class _IndexTarget(IndexRule):
    def __init__(self, policy: IndexTargetPolicy) -> None:
        super().__init__(policy)
        self._policy = policy

    def on_index(
        self, values: Floats, years: Floats, series: IndexSeries, known: Knowledge
    ) -> Advice:
        policy, index = self._policy, mean_row(values[-self._policy.recent :])
        usual = self._level("index", policy.reference_index, known, lambda: mean_row(values))
        catch = self._level(
            "catch", policy.reference_catch, known, lambda: _mean_catch(series.data, policy.recent)
        )
        limit, target = policy.limit_ratio * usual, policy.target_ratio * usual
        above = 1 + (index - limit) / (target - limit)
        share = np.where(index > limit, above, (index / limit) ** 2) / 2
        steps: list[Step] = [
            (f"mean of the latest {policy.recent}", index),
            ("reference index", usual),
            ("limit", limit),
            ("target", target),
            ("reference catch", catch),
            ("share of that catch", share),
        ]
        quota = catch * share
        return Advice(quota, quota == 0, steps=tuple(steps))
