"""What every harvest rule is told, and what it answers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates
from simtest.engine.arrays import Bools, Floats, read_only


@dataclass(frozen=True)
class Knowledge:
    """What the manager of each replicate knows when a quota is due. Its arrays are read-only."""

    year: int  # of the quota
    spawning_biomass: Floats  # the latest, as `informed_by` has it; NaN where that failed
    last_quota: Floats  # before the first quota, the last catch
    quotas: Floats  # [replicate, earlier year of the projection]
    data: DataSets | None = None  # if the rule `reads_data`
    estimates: Estimates | None = None  # if an estimator informs the quota

    def __post_init__(self) -> None:
        for name in ("spawning_biomass", "last_quota", "quotas"):
            object.__setattr__(self, name, read_only(getattr(self, name)))
        if self.estimates is not None:
            object.__setattr__(self, "estimates", self.estimates.protected())


class Advice(NamedTuple):
    """A rule's answer for each replicate."""

    target: Floats  # the quota; NaN asks for the projection's fallback
    closed: Bools
    is_fishing_mortality: bool = False  # the quota is then whatever the target F takes


class HarvestRule(ABC):
    """A rule for a batch of replicates. It never sees the true population."""

    reads_data = False
    reads_ages = False  # whether those data need their age compositions
    reads_biomass = True  # False if `informed_by` makes no difference to it
    maintenance = 0.0  # the catch that is allowed while the fishery is closed

    @abstractmethod
    def advise(self, known: Knowledge) -> Advice:
        """The advice for one year."""

    def fall_back(self, quota: Floats) -> Advice:
        """The advice when the assessment has failed, and the projection's fallback is `quota`."""
        return Advice(quota, np.asarray(quota <= self.maintenance))
