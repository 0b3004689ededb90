"""What every harvest rule is told, and what it answers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates
from simtest.dynamics.forecast.outlook import Outlook
from simtest.engine.arrays import Bools, Floats, read_only
from simtest.policies.thresholds import Threshold, as_point

# What a forecast assumes of the year between the data and the quota, if it leaves one.
Intermediate = Literal["quota", "recent_f", "none"]
Step = tuple[str, Floats]  # a line of a rule's arithmetic


@dataclass(frozen=True)
class Knowledge:
    """What the manager of each replicate knows when a quota is due. Its arrays are read-only."""

    year: int  # of the quota
    spawning_biomass: Floats  # the latest, as `informed_by` has it; NaN where that failed
    last_quota: Floats  # before the first quota, the last catch
    quotas: Floats  # [replicate, earlier year of the projection]
    data: DataSets | None = None  # if the rule `reads_data`; NaN for what was not reported
    estimates: Estimates | None = None  # if an estimator informs the quota
    forecast: Outlook | None = None  # from the start of the quota's year, if the rule `forecasts`
    years_ahead: int = 0  # through which that forecast has been carried
    points: Mapping[tuple[str, bool], Floats] = field(default_factory=dict)  # see `level`

    def __post_init__(self) -> None:
        for name in ("spawning_biomass", "last_quota", "quotas"):
            object.__setattr__(self, name, read_only(getattr(self, name)))
        if self.estimates is not None:
            object.__setattr__(self, "estimates", self.estimates.protected())
        object.__setattr__(self, "points", {k: read_only(v) for k, v in self.points.items()})

    def level(self, threshold: Threshold) -> Floats:
        """A threshold in each replicate; NaN where an assessment did not give it."""
        point = as_point(threshold)
        value = threshold if point is None else point.times * self.points[point.identity]
        return np.full(len(self.last_quota), value, dtype=float)


class Advice(NamedTuple):
    """A rule's answer for each replicate."""

    target: Floats  # the quota; NaN asks for the projection's fallback
    closed: Bools
    is_fishing_mortality: bool = False  # the quota is then whatever the target F takes
    steps: tuple[Step, ...] = ()
    failure: str = "the rule gave no quota"  # why, where it is NaN and the assessment is not
    # For the limits on change:
    status: Floats | None = None  # what `limits_lifted_below` is set against, if not the latest
    lifted: Bools | bool = False  # where the rule itself drops them
    afterwards: tuple[Step, ...] = ()  # factors on the quota that they do not hold back


class HarvestRule(ABC):
    """A rule for a batch of replicates, made anew for each. It never sees the true population."""

    reads_data = False
    reads_ages = False  # whether those data need their age compositions
    reads_biomass = True  # False if `informed_by` makes no difference to it
    forecasts = False
    needs_dynamics = False  # whether that forecast must show what the catch does to the stock
    needs_forecast_errors = False
    intermediate: Intermediate = "none"
    maintenance = 0.0  # the catch that is allowed while the fishery is closed

    @abstractmethod
    def advise(self, known: Knowledge) -> Advice:
        """The advice for one year."""

    def fall_back(self, quota: Floats) -> Advice:
        """The advice when the assessment has failed, and the projection's fallback is `quota`."""
        return Advice(quota, np.asarray(quota <= self.maintenance))
