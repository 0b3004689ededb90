"""What a policy's section of a scenario must provide, and the keys around any rule."""

from abc import abstractmethod
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from simtest.data.data_sets import DataSets
from simtest.files.spec import NonNegative, Positive, Problems, Spec
from simtest.plugins.code import UserCode
from simtest.policies.interface import HarvestRule
from simtest.policies.thresholds import BiomassThreshold, PointThreshold, as_point

CATCH = "catch"  # as a source of data that can be late


def _down_and_up(limits: list[float]) -> list[float]:
    if len(limits) != 2 or not -1 <= limits[0] <= 0 <= limits[1]:
        raise ValueError(
            "should be the largest cut, from -1 to 0, and the largest rise, as fractions: "
            f"[-0.2, 0.25] allows 20% down and 25% up. It is {limits}."
        )
    return limits


ChangeLimits = Annotated[list[float], AfterValidator(_down_and_up)] | Literal[False]
Lag = Annotated[int, Field(ge=0)]
Interval = Annotated[int, Field(ge=1)]


class PolicySpec(Spec):
    """A policy's keys. A key in a problem is counted from its own section."""

    threshold_keys: ClassVar[tuple[str, ...]] = ()  # its own that may name a reference point

    females_per_male: Positive = 1.0
    """The sex ratio x of the catch. A catch Q costs the spawning stock Q * 2x / (1 + x)."""
    informed_by: str | None = None
    """What sets this policy's quota, in place of `projection.informed_by`."""
    interval: Interval | None = None
    """Years for which each quota holds, in place of `projection.interval`."""
    lag: Lag | dict[str, Lag] | None = None
    """In place of `projection.lag`: a number, or a table with one for "catch" or any index."""
    minimum: NonNegative | None = None
    """The smallest quota."""
    maximum: NonNegative | None = None
    """The largest quota."""
    change_limits: ChangeLimits | None = None
    """The largest cut and rise from the last quota, as [-0.2, 0.25]; or false for none."""
    limits_lifted_below: BiomassThreshold | None = None
    """The spawning biomass, or the value of a rule's index, under which `change_limits` lapse."""
    lifted_limits: Literal["both", "lower"] | None = None
    """Which of `change_limits` lapse there: "both", the default, or only the "lower"."""
    last_quota: NonNegative | None = None
    """The quota of the year before the first; by default that year's reported catch."""
    first_quotas: list[NonNegative] | None = None
    """Quotas that are already set, for the years before the rule starts."""

    @model_validator(mode="after")
    def _minimum_under_maximum(self) -> Self:
        if self.maximum is not None and (self.minimum or 0.0) > self.maximum:
            raise ValueError(f"the minimum, {self.minimum:g}, is above the maximum.")
        return self

    @abstractmethod
    def build(self) -> HarvestRule:
        """The rule."""

    def build_with(self, code: UserCode | None) -> HarvestRule:
        """The rule, given what `read_code` gave."""
        return self.build()

    def read_code(self, folder: Path) -> UserCode | None:
        """The user's files that it runs. Raises ValueError."""
        return None

    @property
    def code_name(self) -> str:
        """What tells those files from those of any other rule or estimator."""
        return ""

    @property
    def own_index(self) -> str | None:
        """The index that it reads in place of any assessment."""
        return None

    @property
    def reads_catches(self) -> bool:
        """Whether the rule itself looks at the reported catches."""
        return self.own_index is None and self.build().reads_data

    @property
    def starts_from_catch(self) -> bool:
        """Whether its first quota rests on the last catch, for want of an earlier quota."""
        return self.last_quota is None and not self.first_quotas and self._reads_last_quota(None)

    @property
    def limits(self) -> list[float] | None:
        """The limits on change that are in force."""
        return self.change_limits or None

    def points(self) -> dict[str, PointThreshold]:
        """The reference points that it names, by key."""
        keys = (*self.threshold_keys, "limits_lifted_below")
        return {key: point for key in keys if (point := as_point(getattr(self, key))) is not None}

    def check(self, indices: Collection[str]) -> Problems:
        """Why it cannot be applied to a stock with these indices."""
        yield from ()

    def check_start(self, data: DataSets | None) -> Problems:
        """Why it cannot start from such real data, or from none."""
        yield from ()

    def idle_keys(self, fallback: str | None) -> Problems:
        """Keys that change nothing, each with the reason. `fallback` is None if none can occur."""
        if self.limits is None and self.limits_lifted_below is not None:
            yield "limits_lifted_below", "there are no change_limits"
        if self.lifted_limits and (self.limits is None or self.limits_lifted_below is None):
            yield "lifted_limits", "it needs change_limits and limits_lifted_below"
        if self.last_quota is not None and self.first_quotas:
            yield "last_quota", "the last of first_quotas takes its place"
        elif self.last_quota is not None and not self._reads_last_quota(fallback):
            yield "last_quota", "there are no change_limits, and no fallback needs it"

    def _reads_last_quota(self, fallback: str | None) -> bool:
        return self.limits is not None or fallback == "last_quota"

    @property
    def removal_per_catch(self) -> float:
        """The spawning biomass (twice the females') that one unit of catch takes."""
        return 2 * self.females_per_male / (1 + self.females_per_male)
