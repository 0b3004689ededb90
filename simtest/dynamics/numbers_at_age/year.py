"""A year of a batch of populations, from Python: living through it, and looking back on it."""

from dataclasses import dataclass

import numpy as np

from simtest.dynamics.numbers_at_age.curve import CurveShape
from simtest.dynamics.numbers_at_age.kernels import (
    BY_EFFORT,
    YearLived,
    YearStart,
    count_seen,
    live_year,
)
from simtest.dynamics.numbers_at_age.tables import Calendar, Patterns, steady_numbers
from simtest.engine.arrays import Floats, Ints, kernel_floats, kernel_ints

# Times come from files, where the end of a season is rounded.
_ROUNDING = 1e-4


def year_start(
    survivors: Floats,
    recruits: Floats | float,
    pattern: Ints | int,
    mortality_factor: Floats | float = 1.0,
    own_curve: CurveShape | None = None,
) -> YearStart:
    """A `YearStart` that the kernels take. `survivors` is [replicate, group]."""
    return YearStart(
        kernel_floats(survivors),
        kernel_ints(np.atleast_1d(pattern)),
        kernel_floats(np.atleast_1d(mortality_factor)),
        kernel_floats(np.atleast_1d(recruits)),
        own_curve or CurveShape(),
    )


def place_in_year(seasons: Floats, time: float) -> tuple[int, float]:
    """The season in which a time of year falls, and the time since that began."""
    starts = np.cumsum(seasons) - seasons
    season = int(np.searchsorted(starts, time + _ROUNDING, side="right")) - 1
    since = float(time - starts[season])
    return season, 0.0 if season and since < _ROUNDING else since


@dataclass(frozen=True)
class Year:
    """A year that has been lived through. It has one row if all its replicates are the same."""

    calendar: Calendar
    patterns: Patterns
    start: YearStart
    lived: YearLived

    def seen(
        self, profile: Floats, time: float, *, whole_season: bool = False, by_group: bool = False
    ) -> Floats:
        """Numbers at a time of year times `profile` [pattern, season, group], summed or not."""
        season, since = place_in_year(self.calendar.seasons, time)
        return self._seen(profile[:, season], season, since, whole_season, by_group)

    def caught(self, fleet: int) -> Floats:
        """A fleet's catch in numbers, [replicate, group]."""
        caught = np.zeros_like(self.lived.survivors)
        for season, length in enumerate(self.calendar.seasons):
            chosen = self.patterns.selectivity[:, season, fleet]
            mean = self._seen(chosen, season, 0.0, True, True)
            caught += mean * (length * self.lived.fleet_fishing[:, season, fleet, None])
        return caught

    def fishing_at_age(self) -> Floats:
        """The whole year's F, [replicate, group]."""
        total = np.zeros_like(self.lived.survivors)
        for season, fleet in np.ndindex(self.lived.fleet_fishing.shape[1:]):
            rate = self.calendar.seasons[season] * self.lived.fleet_fishing[:, season, fleet, None]
            total += rate * self.patterns.selectivity[self.start.pattern, season, fleet]
        return total

    def first_numbers(self) -> Floats:
        """At the start of the year, with the recruits as they enter, [replicate, group]."""
        return self._at_first(self.lived.numbers)

    def first_weights(self) -> Floats:
        """The weights that go with `first_numbers`."""
        return self._at_first(self.patterns.weight[self.start.pattern])

    def _at_first(self, by_season: Floats) -> Floats:
        table = by_season[:, 0].copy()
        first = slice(None, None, table.shape[1] // len(self.calendar.recruit_shares))
        table[:, first] = by_season[:, self.calendar.recruitment_season, first]
        return table

    def _seen(
        self, profile: Floats, season: int, since: float, is_mean: bool, by_group: bool
    ) -> Floats:
        seen = np.empty((len(self.lived.spawning), profile.shape[1] if by_group else 1))
        time = float(self.calendar.seasons[season]) if is_mean else since
        count_seen(
            self.patterns,
            self.start,
            self.lived,
            season,
            time,
            is_mean,
            kernel_floats(profile),
            seen,
            np.full((profile.shape[1], 2), np.nan),
        )
        return seen if by_group else seen[:, 0]


def live(
    calendar: Calendar,
    patterns: Patterns,
    start: YearStart,
    target: Floats | float = 1.0,
    kind: int = BY_EFFORT,
    shares: Floats | None = None,
    limit: float = np.inf,
) -> Year:
    """Live through a year. `shares` [season, fleet] part the catch, unless it is `BY_EFFORT`."""
    targets = kernel_floats(np.atleast_1d(target))
    rows = max(map(len, (targets, *start[:4])))
    _, seasons, fleets, groups = patterns.selectivity.shape
    lived = YearLived(
        np.empty((rows, seasons, groups)),
        np.empty((rows, groups)),
        np.empty((rows, seasons, fleets)),
        np.empty((rows, seasons, fleets)),
        *np.empty((3, rows)),
    )
    parts = kernel_floats(np.zeros((seasons, fleets)) if shares is None else shares)
    scratch = (
        np.empty((2, seasons, fleets)),
        np.empty(groups),
        np.full((seasons, groups, 4), np.nan),
    )
    live_year(calendar, patterns, start, targets, kind, parts, float(limit), lived, *scratch)
    return Year(calendar, patterns, start, lived)


def steady_year(
    calendar: Calendar,
    patterns: Patterns,
    pattern: int,
    effort_factor: Floats | float,
    mortality_factor: Floats | float = 1.0,
) -> Year:
    """A year of one recruit's equilibrium, with a row for each factor on the pattern's effort."""
    fishing = (patterns.effort[pattern, :, :, None] * patterns.selectivity[pattern]).sum(axis=1)
    loss = np.reshape(effort_factor, (-1, 1, 1)) * fishing
    loss = loss + np.reshape(mortality_factor, (-1, 1, 1)) * patterns.mortality[pattern]
    start = year_start(steady_numbers(calendar, loss), 1.0, pattern, mortality_factor)
    return live(calendar, patterns, start, effort_factor)
