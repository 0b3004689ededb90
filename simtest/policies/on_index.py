"""What the rules on an index share. They need no assessment."""

from abc import abstractmethod
from collections.abc import Callable, Collection
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from simtest.data.data_sets import DataSets
from simtest.data.index_series import IndexSeries
from simtest.engine.arrays import Floats
from simtest.files.spec import Problems, did_you_mean
from simtest.policies.interface import Advice, HarvestRule, Knowledge
from simtest.policies.spec import PolicySpec

Window = Annotated[int, Field(ge=1, le=100)]


class IndexPolicy(PolicySpec):
    """A rule on an index."""

    multiplies: ClassVar[bool] = True  # whether its quota is a multiple of the last

    index: str
    """The index that it reads, whatever `projection.informed_by` says."""

    @property
    def own_index(self) -> str:
        return self.index

    @property
    @abstractmethod
    def values_needed(self) -> int:
        """The years of the index that it takes to set a quota."""

    def check(self, indices: Collection[str]) -> Problems:
        if self.index not in indices:
            yield "index", f"there is no index '{self.index}'.{did_you_mean(self.index, indices)}"
        if self.informed_by not in (None, self.index):
            yield "informed_by", "this rule is informed by its `index`. Remove this key."
        if self.points():
            yield "limits_lifted_below", "should be a number, in the unit of the rule's index."

    def check_start(self, data: DataSets | None) -> Problems:
        if self.first_quotas or self.last_quota is not None:
            last = self.first_quotas[-1] if self.first_quotas else self.last_quota
        else:
            last = 0.0 if data is None else self._start_from(data.catch[0])
        if not last and not self.minimum and (self.multiplies or data is None):
            yield (
                "",
                (
                    "this rule would start from a quota of 0, and never leave it. Give it a "
                    "`last_quota` above 0, or a `minimum`."
                ),
            )

    def _start_from(self, catches: Floats) -> float:
        return float(catches[-1])

    def _reads_last_quota(self, fallback: str | None) -> bool:
        return self.multiplies or super()._reads_last_quota(fallback)


class IndexRule(HarvestRule):
    """It remembers, for each replicate, the levels that it fixed and the data that it has used."""

    reads_data, reads_biomass = True, False

    def __init__(self, policy: IndexPolicy) -> None:
        self._keys, self._fixed = policy, dict[str, Floats]()
        self._used: Floats | float = -np.inf  # the newest year of the index at the last advice
        self._has_enough = np.zeros(1, dtype=bool)  # values of the index, in this year

    def advise(self, known: Knowledge) -> Advice:
        assert known.data is not None
        keys, series = self._keys, IndexSeries(known.data, self._keys.index)
        years, logs = series.latest(keys.values_needed)
        self._has_enough = ~np.isnan(logs[0])
        advice = self.on_index(np.exp(logs), years, series, known)
        quota = np.where(self._has_enough, advice.target, np.nan)
        if keys.multiplies:
            # The same trend must not move the quota twice.
            is_old = years[-1] <= self._used
            quota = np.where(is_old, known.last_quota, quota)
            factors = tuple((name, np.where(is_old, 1.0, f)) for name, f in advice.afterwards)
            advice = advice._replace(afterwards=factors)
            self._used = np.where(np.isnan(quota), self._used, years[-1])
        lacking = "more years of catch and index for its levels"
        if not self._has_enough.all():
            lacking = f"{keys.values_needed} years of {keys.index}"
        return advice._replace(
            target=quota,
            closed=quota == 0,
            status=np.exp(logs[-1]),
            steps=((f"latest year of {keys.index}", years[-1]), *advice.steps),
            failure=f"the rule needs {lacking}",
        )

    @abstractmethod
    def on_index(
        self, values: Floats, years: Floats, series: IndexSeries, known: Knowledge
    ) -> Advice:
        """From the latest values and their years, each [value, replicate] with the newest last."""

    def _level(
        self, name: str, given: float | None, known: Knowledge, find: Callable[[], Floats]
    ) -> Floats:
        """A level that is given, or else found when the rule starts and then kept."""
        kept = self._fixed.get(name, known.level(np.nan if given is None else given))
        if np.isnan(kept).any():
            kept = np.where(np.isnan(kept) & self._has_enough, find(), kept)
        self._fixed[name] = kept
        return kept


def mean_row(table: Floats) -> Floats:
    """The mean of the rows, added in order, so that no replicate depends on its batch."""
    return np.asarray(sum(table) / len(table))


def known_mean(table: Floats) -> Floats:
    """As `mean_row`, of the entries that are not NaN."""
    is_known = ~np.isnan(table)
    count = is_known.sum(axis=0)
    return np.asarray(sum(np.where(is_known, table, 0.0)) / np.where(count > 0, count, np.nan))
