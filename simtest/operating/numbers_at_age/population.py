"""A batch of populations of numbers at age. A year that they all share is lived through once."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simtest.data.ages.history import ages_seen, log_signal, side_by_side
from simtest.data.ages.true_stock import TrueStock
from simtest.data.quantities import Quantity
from simtest.dynamics.forecast.numbers_at_age import NumbersAtAgeOutlook
from simtest.dynamics.numbers_at_age.curve import (
    FLAT,
    CurveShape,
    share_of_height,
    steady_recruits,
)
from simtest.dynamics.numbers_at_age.kernels import BY_CATCH, BY_EFFORT, BY_SHARED_F, YearStart
from simtest.dynamics.numbers_at_age.year import Year, live, steady_year, year_start
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws
from simtest.operating.fitted import repeating
from simtest.operating.numbers_at_age.measures import measure
from simtest.operating.numbers_at_age.recruitment import Stretch, drawn_levels
from simtest.operating.numbers_at_age.schedule import Schedule
from simtest.operating.numbers_at_age.spec import NumbersAtAgeModel


@dataclass(frozen=True)
class Makings:
    """All that the populations of a case are made from."""

    model: NumbersAtAgeModel
    stock: TrueStock
    schedule: Schedule
    stretches: Mapping[int, Stretch]  # of random recruitment, by the position of the first year
    first_spawners: float  # the parents of a fitted stock's first recruits
    survival_sigma: float
    steady_years: int = 0  # the last ones, in which trends have stopped


class NumbersAtAgePopulation:
    """See `AgedPopulation`. It is built with the stock's own years already lived through.

    What may differ from year to year is a list, with an array for each replicate or for all.
    """

    quota_delay = 1

    def __init__(
        self, makings: Makings, years: Ints, covariates: Mapping[str, Floats], draws: Draws
    ) -> None:
        model, stock, schedule = makings.model, makings.stock, makings.schedule
        self.years, self.covariates, self.makings = years, covariates, makings
        self.lived: list[Year] = []
        past, first = len(stock.years), schedule.first_changed
        self._patterns = schedule.of_years(years, draws)
        self._yearly_fishing = schedule.patterns.yearly_fishing()
        factors = model.mortality.factors("M", years[first:], draws, 1.0, makings.steady_years).T
        self._mortality = [np.ones(1)] * first + list(model.natural_mortality_multiplier * factors)
        self._levels = list(np.resize(stock.recruits, len(years))[:, None])
        self._shapes = [CurveShape()] * len(years)
        for start, stretch, levels in drawn_levels(makings.stretches, years, draws):
            self._levels[start:], self._shapes[start:] = levels, [stretch.shape] * len(levels)
        self._multipliers = np.ones(len(years))
        self._multipliers[first:] = repeating(model.recruitment_multiplier, len(years) - first)
        self._survival = self._survival_errors(draws)
        efforts = self._past_efforts(draws)
        self._begin(efforts[0])
        varied = (*efforts, *self._mortality, *self._levels)
        rows = len(draws) if len(years) > past else max(map(len, varied))
        self._fishing, self._removal = np.zeros((2, len(years), rows))
        self._by_fleet = np.zeros((len(stock.fleets), len(years), rows))
        self.fishing, self.removal = self._fishing.T, self._removal.T
        self.fleet_removal = {name: self._by_fleet[at].T for at, name in enumerate(stock.fleets)}
        for year, effort in enumerate(efforts):
            self._live(year, effort, BY_EFFORT, np.inf)

    def fish(self, year: int, target: Floats, by_catch: bool, limit: float) -> None:
        if by_catch:
            self._live(year, target, BY_CATCH, limit)
        elif self.makings.model.quota_shares is not None:
            self._live(year, np.minimum(target, limit), BY_SHARED_F, limit)
        else:
            self._live(year, self._effort_for(np.minimum(target, limit), year), BY_EFFORT, limit)

    def spawning_biomass(self, year: int) -> Floats:
        return np.broadcast_to(self.lived[year].lived.spawning, len(self.removal))

    def outlook(self, year: int) -> NumbersAtAgeOutlook:
        makings, model, schedule = self.makings, self.makings.model, self.makings.schedule
        past, changed = len(makings.stock.years), year - schedule.first_changed + 1
        stretch = makings.stretches[max(at for at in makings.stretches if at <= max(year, past))]
        factor, mortality = stretch.model.usual_factor(1.0), 1.0
        if changed > 0:
            factor = stretch.model.usual_factor(model.recruitment_multiplier)
            mortality = model.mortality.trended(changed, model.natural_mortality_multiplier)[-1]
        parents = range(year - makings.stock.recruitment.lag, year)
        return NumbersAtAgeOutlook(
            calendar=makings.stock.calendar,
            patterns=schedule.patterns.select([schedule.final if changed > 0 else past]),
            shares=schedule.quota_shares.copy(),
            survivors=self.lived[year - 1].lived.survivors.copy(),
            height=np.array([factor * stretch.height]),
            shape=stretch.shape,
            parents=tuple(np.array(self.spawning_biomass(max(at, 0))) for at in parents),
            mortality_factor=float(mortality),
        )

    def log_index(self, index: str, years: Ints, times: Floats) -> Floats:
        surveyed = self.makings.schedule.indices[index]
        return log_signal(surveyed, self.lived, years, np.nan_to_num(times))

    def ages_seen(self, source: str, year: int, time: float) -> Floats:
        index = self.makings.schedule.indices.get(source)
        return ages_seen(self.makings.stock, source, index, self.lived[year], time)

    def measure(self, quantity: Quantity) -> Floats:
        table = side_by_side(measure(quantity, self.makings.stock, self.lived))
        return np.broadcast_to(table, self.removal.shape)

    def put_past_on_curve(self, shape: CurveShape) -> None:
        """Make the fitted recruitments deviations from a curve, so that they follow it."""
        lag = self.makings.stock.recruitment.lag
        for year in range(max(lag, 1), min(self.makings.stretches, default=len(self.years))):
            share = share_of_height(shape, self.lived[year - lag].lived.spawning)
            self._levels[year], self._shapes[year] = self._levels[year] / share, shape

    def _live(self, year: int, target: Floats, kind: int, limit: float) -> None:
        del self.lived[year:]
        calendar, schedule = self.makings.stock.calendar, self.makings.schedule
        start, shares = self._start(year), schedule.quota_shares
        self.lived.append(live(calendar, schedule.patterns, start, target, kind, shares, limit))
        lived = self.lived[year].lived
        self._fishing[year], self._removal[year] = lived.fishing, lived.removal
        seasons = range(len(calendar.seasons))
        self._by_fleet[:, year] = np.transpose(sum(lived.fleet_catch[:, at] for at in seasons))

    def _start(self, year: int) -> YearStart:
        survivors = self.lived[year - 1].lived.survivors if year else self._first_survivors
        if year in self._survival:
            survivors = survivors * np.exp(self._survival[year])
        lag, shape = self.makings.stock.recruitment.lag, self._shapes[year]
        recruits = self._levels[year] * self._multipliers[year]
        if lag and shape.kind != FLAT:
            parents = self.lived[year - lag].lived.spawning if year >= lag else self._first_parents
            recruits = recruits * share_of_height(shape, parents)
        own_curve = None if lag else shape
        return year_start(
            survivors, recruits, self._patterns[year], self._mortality[year], own_curve
        )

    def _begin(self, effort: Floats) -> None:
        """A fitted stock starts from its numbers, and a stated one from its own equilibrium."""
        makings, stock = self.makings, self.makings.stock
        self._first_survivors = stock.numbers[:1]
        self._first_parents = np.array([makings.first_spawners])
        if stock.stated is None:
            return
        _, shape, height, *_ = stock.recruitment.past
        if 0 in makings.stretches:
            shape, height = makings.stretches[0].shape, makings.stretches[0].height
        assert shape is not None and height is not None
        steady = steady_year(
            stock.calendar,
            makings.schedule.patterns,
            int(self._patterns[0][0]),
            0.0 if stock.stated.is_unfished else effort,
            self._mortality[0],
        )
        level = steady_recruits(
            shape, height * stock.recruitment.equilibrium_factor, steady.lived.spawning
        )
        self._first_survivors = level[:, None] * steady.start.survivors
        self._first_parents = level * steady.lived.spawning
        if not stock.stated.is_unfished:
            self._levels[0], self._shapes[0] = level, CurveShape()

    def _effort_for(self, fishing: Floats, year: int) -> Floats:
        unit = self._yearly_fishing[self._patterns[year]]
        return np.asarray(fishing / np.where(unit > 0, unit, np.inf))

    def _past_efforts(self, draws: Draws) -> list[Floats]:
        model, schedule = self.makings.model, self.makings.schedule
        efforts = list(schedule.past_effort[:, None])
        changed = range(schedule.first_changed, len(efforts))
        if model.fishing_mortality != "fitted":
            wanted = repeating(model.fishing_mortality, len(changed))
            efforts[changed.start :] = map(self._effort_for, wanted[:, None], changed)
        if model.fishing_sigma and changed:
            noise = draws.normal("fishing", int(self.years[changed.start]), len(changed))
            for year, factor in zip(changed, np.exp(model.fishing_sigma * noise.T), strict=True):
                efforts[year] = efforts[year] * factor
        return efforts

    def _survival_errors(self, draws: Draws) -> dict[int, Floats]:
        """By year: ln(numbers / survivors), [row, group]."""
        stock, sigma = self.makings.stock, self.makings.survival_sigma
        past, errors = len(stock.years), {}
        if stock.survival_error is not None:
            errors = dict(enumerate(stock.survival_error[:, None]))
        if sigma and len(self.years) > past:
            span = int(self.years[past]), len(self.years) - past
            noise = np.stack([draws.normal(f"survival {age}", *span).T for age in stock.ages], -1)
            errors |= dict(enumerate(np.tile(sigma * noise, stock.sexes), start=past))
        return errors
