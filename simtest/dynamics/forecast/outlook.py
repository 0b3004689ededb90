"""What a fit, or a truth that informs the quota, tells a harvest rule of the years ahead.

An outlook is a value: it holds its own copy of a stock, expects the usual recruitment and no
noise, and is not changed by use. So a rule can try any F, and learns nothing of the future's draws.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simtest.engine.arrays import Floats, Ints

HIGHEST_F = 10.0  # a forecast's catch falls short of one that needs more


class ForecastYear(NamedTuple):
    """One year of a forecast, [replicate]. F is in the model's own unit."""

    fishing: Floats
    catch: Floats
    spawning_biomass: Floats  # at the model's spawning time, after any of the catch before it
    following: "Outlook"


class Outlook(ABC):
    """A batch of stocks at the start of a year. One with a single row serves every replicate."""

    @abstractmethod
    def fished(self, target: Floats, by_catch: bool) -> ForecastYear:
        """The year under a catch or an F for each replicate."""

    @abstractmethod
    def mature(self) -> Floats:
        """The spawning biomass that there would be if the fish spawned as the year starts."""

    def log_catch_error(self, point: str | None) -> Floats:
        """The standard error of the log of this year's catch at an F. A truth has none.

        That F is a multiple of this estimated reference point, or with None a known number.
        """
        return np.zeros(1)


@dataclass(frozen=True)
class StandingOutlook(Outlook):
    """For a source with no dynamics: the stock stays as it is, and the catch is in step with F."""

    spawning_biomass: Floats
    catch_per_f: Floats

    def fished(self, target: Floats, by_catch: bool) -> ForecastYear:
        fishing = target / self.catch_per_f if by_catch else target
        return ForecastYear(fishing, fishing * self.catch_per_f, self.spawning_biomass, self)

    def mature(self) -> Floats:
        return self.spawning_biomass


@dataclass(frozen=True)
class RescaledOutlook(Outlook):
    """Another outlook, with its catches and its biomass each times a factor."""

    inner: Outlook
    catch: Floats | float
    biomass: Floats | float = 1.0

    def fished(self, target: Floats, by_catch: bool) -> ForecastYear:
        year = self.inner.fished(target / self.catch if by_catch else target, by_catch)
        return ForecastYear(
            year.fishing,
            year.catch * self.catch,
            year.spawning_biomass * self.biomass,
            replace(self, inner=year.following),
        )

    def mature(self) -> Floats:
        return self.inner.mature() * self.biomass

    def log_catch_error(self, point: str | None) -> Floats:
        return self.inner.log_catch_error(point)


@dataclass(frozen=True)
class GatheredOutlook(Outlook):
    """Outlooks of some rows each, as one batch. A row that none has is NaN."""

    count: int
    rows: Sequence[Ints]
    parts: Sequence[Outlook]

    def fished(self, target: Floats, by_catch: bool) -> ForecastYear:
        values, following = np.full((3, self.count), np.nan), []
        for rows, part in zip(self.rows, self.parts, strict=True):
            year = part.fished(target[rows], by_catch)
            values[0, rows], values[1, rows], values[2, rows] = year[:3]
            following.append(year.following)
        return ForecastYear(values[0], values[1], values[2], replace(self, parts=following))

    def mature(self) -> Floats:
        return self._gathered(lambda part: part.mature())

    def log_catch_error(self, point: str | None) -> Floats:
        return self._gathered(lambda part: part.log_catch_error(point))

    def _gathered(self, value_of: Callable[[Outlook], Floats]) -> Floats:
        values = np.full(self.count, np.nan)
        for rows, part in zip(self.rows, self.parts, strict=True):
            values[rows] = value_of(part)
        return values
