"""The a-over-b rules of ICES: the last quota, times the trend r in an index.

r is the mean of the latest a values over the mean of the b before them. The safeguard of 1-over-2
is min(1, I / Istat), with Istat = exp(mean - 1.645 sd) of the past ln I.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simtest.data.index_series import IndexSeries
from simtest.engine.arrays import Floats
from simtest.files.spec import Positive
from simtest.policies.interface import Advice, HarvestRule, Knowledge, Step
from simtest.policies.on_index import IndexPolicy, IndexRule, Window, known_mean, mean_row

_ISTAT_SIGMAS = 1.645


class TrendPolicy(IndexPolicy):
    """A rule on the ratio of an index's latest values to those before."""

    recent: Window = 2
    """The number of latest values."""
    earlier: Window = 3
    """The number of values before those."""

    @property
    def values_needed(self) -> int:
        return self.recent + self.earlier

    def trend(self, values: Floats) -> list[Step]:
        """The two means, and last their ratio."""
        earlier, recent = mean_row(values[: self.earlier]), mean_row(values[self.earlier :])
        return [
            (f"mean of the latest {self.recent}", recent),
            (f"mean of the {self.earlier} before", earlier),
            ("r, their ratio", recent / earlier),
        ]


class IndexRatioPolicy(TrendPolicy):
    """2-over-3 and its kin. 1-over-2 has wider limits and a safeguard."""

    rule: Literal["index_ratio"]
    """The last quota, times the mean of the `recent` values over that of the `earlier`."""
    buffer: Annotated[float, Field(gt=0, le=1)] | None = None
    """A factor on the rule's first quota, after the limits on change, such as 0.8."""
    safeguard: bool | Positive | None = None
    """The index under which the quota is cut in step: a number, true for a past low, or false."""

    @property
    def is_for_short_lives(self) -> bool:
        return (self.recent, self.earlier) == (1, 2)

    @property
    def limits(self) -> list[float] | None:
        usual = [-0.8, 0.8] if self.is_for_short_lives else [-0.2, 0.2]
        return usual if self.change_limits is None else super().limits

    def build(self) -> HarvestRule:
        return _IndexRatio(self)


class _IndexRatio(IndexRule):
    def __init__(self, policy: IndexRatioPolicy) -> None:
        super().__init__(policy)
        self._policy = policy

    def on_index(
        self, values: Floats, years: Floats, series: IndexSeries, known: Knowledge
    ) -> Advice:
        policy, afterwards = self._policy, list[Step]()
        steps = policy.trend(values)
        quota = known.last_quota * steps[-1][1]
        safeguard = policy.is_for_short_lives if policy.safeguard is None else policy.safeguard
        if safeguard:
            given = None if safeguard is True else float(safeguard)
            level = self._level("safeguard", given, known, lambda: _istat(series.logs()))
            steps += [("latest value", values[-1]), ("level of the safeguard", level)]
            afterwards.append(("times the safeguard", np.fmin(values[-1] / level, 1.0)))
        if policy.buffer is not None:
            is_first = np.isinf(self._used) & ~np.isnan(quota)
            afterwards.append(("times the buffer", np.where(is_first, policy.buffer, 1.0)))
        steps.append(("last quota", known.last_quota))
        return Advice(quota, quota == 0, steps=tuple(steps), afterwards=tuple(afterwards))


def _istat(logs: Floats) -> Floats:
    count, mean = (~np.isnan(logs)).sum(axis=0), known_mean(logs)
    variance = known_mean((logs - mean) ** 2) * count / np.where(count > 1, count - 1, np.nan)
    return np.asarray(np.exp(mean - _ISTAT_SIGMAS * np.sqrt(variance)))
