"""When a policy decides, and how late its data are."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from simtest.policies.spec import CATCH, PolicySpec
from simtest.scenario.projection import Projection


@dataclass(frozen=True)
class Timetable:
    """Years are counted from 0, the first of the projection."""

    start: int  # of the rule, after any quotas that are already set
    informed_from: int  # until then the truth informs it, every year
    interval: int
    lag: int  # of the source that comes soonest
    further: Mapping[str, int]  # by which each source is later than that
    has_intermediate_year: bool

    def decides(self, year: int) -> bool:
        """Whether the rule sets this year's quota afresh."""
        if year < self.informed_from:
            return year >= self.start
        return (year - self.informed_from) % self.interval == 0

    def delay(self, year: int) -> int:
        """Years by which this year's data are late. The first quota has all the stock's data."""
        return self.lag + 1 if self.has_intermediate_year and year > 0 else self.lag


def timetable_of(
    policy: PolicySpec, projection: Projection, indices: Collection[str], by_truth: int
) -> Timetable:
    """`indices` are those that inform it, and the truth does so for `by_truth` years."""
    own = policy.lag if isinstance(policy.lag, dict) else {}
    usual = policy.lag if isinstance(policy.lag, int) else projection.lag
    lags = {source: own.get(source, usual) for source in (CATCH, *indices)} if indices else {}
    soonest, start = min(lags.values(), default=usual), len(policy.first_quotas or ())
    return Timetable(
        start=start,
        informed_from=max(start, by_truth),
        interval=policy.interval or projection.interval,
        lag=soonest,
        further={source: lag - soonest for source, lag in lags.items()},
        has_intermediate_year=policy.build().intermediate != "none",
    )
