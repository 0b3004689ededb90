"""The forecast of numbers at age, with any seasons, sexes and fleets."""

from dataclasses import dataclass, replace

import numpy as np

from simtest.dynamics.forecast.outlook import HIGHEST_F, ForecastYear, Outlook
from simtest.dynamics.numbers_at_age.curve import CurveShape, share_of_height
from simtest.dynamics.numbers_at_age.kernels import BY_CATCH, BY_SHARED_F
from simtest.dynamics.numbers_at_age.tables import Calendar, Patterns
from simtest.dynamics.numbers_at_age.year import Year, live, year_start
from simtest.engine.arrays import Floats


@dataclass(frozen=True)
class NumbersAtAgeOutlook(Outlook):
    """Every year is alike, and its catch is parted by `shares`, as a quota is.

    F is what `patterns.counted` makes it. Recruits are `height` times the curve.
    """

    calendar: Calendar
    patterns: Patterns  # one for each row, or one for all
    shares: Floats  # [season, fleet]
    survivors: Floats  # [row, group]; the first age is not read
    height: Floats
    shape: CurveShape = CurveShape()  # noqa: RUF009
    # The spawning whose recruits are yet to come, the oldest first; none if they come at once.
    parents: tuple[Floats, ...] = ()
    mortality_factor: float = 1.0

    def fished(self, target: Floats, by_catch: bool) -> ForecastYear:
        lived = self._year(target, by_catch).lived
        parents = (*self.parents, lived.spawning)[1:]
        following = replace(self, survivors=lived.survivors, parents=parents)
        return ForecastYear(lived.fishing, lived.removal, lived.spawning, following)

    def mature(self) -> Floats:
        numbers = self._year(np.zeros(1), False).first_numbers()
        return np.asarray((numbers * self.patterns.fecundity).sum(axis=1))

    def _year(self, target: Floats, by_catch: bool) -> Year:
        recruits, own_curve = self.height, self.shape
        if self.parents:
            recruits = recruits * share_of_height(self.shape, self.parents[0])
            own_curve = CurveShape()
        each = np.arange(len(self.patterns.effort))
        start = year_start(self.survivors, recruits, each, self.mortality_factor, own_curve)
        kind = BY_CATCH if by_catch else BY_SHARED_F
        return live(self.calendar, self.patterns, start, target, kind, self.shares, HIGHEST_F)
