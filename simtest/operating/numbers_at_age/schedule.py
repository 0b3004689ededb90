"""Every kind of year that a case can meet: the stock's own, the future's, and the scenario's."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simtest.data.ages.history import past_years
from simtest.data.ages.true_stock import TrueIndex, TrueStock, nearest
from simtest.dynamics.numbers_at_age.tables import Patterns, counted_fishing
from simtest.dynamics.numbers_at_age.year import steady_year
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws
from simtest.operating.numbers_at_age.spec import NumbersAtAgeModel
from simtest.operating.spec import Conditions

_SHARE_ROUNDS = 200


@dataclass(frozen=True)
class Schedule:
    """Patterns: the past years, the future's mean, the recent years as they recur; then all of
    those again as the scenario changes them."""

    patterns: Patterns
    indices: Mapping[str, TrueIndex]  # with a row for each pattern
    past_effort: Floats  # the factor on each past pattern's effort: 1, or 0 with no fishing
    quota_shares: Floats  # [season, fleet]
    recurring: int  # the number of recent years that are resampled
    first_changed: int  # a position among the years
    offset: int  # from a pattern to its changed form

    @property
    def final(self) -> int:
        """The pattern of the future's mean, as the scenario leaves it."""
        return len(self.past_effort) + self.offset

    def of_years(self, years: Ints, draws: Draws) -> list[Ints]:
        """Each year's pattern, for each replicate or for all."""
        past = len(self.past_effort)
        found = list(np.minimum(np.arange(len(years)), past)[:, None])
        if self.recurring and len(years) > past:
            picks = draws.uniform("biology", int(years[past]), len(years) - past) * self.recurring
            found[past:] = past + 1 + picks.T.astype(np.int64)
        return [own + self.offset * (at >= self.first_changed) for at, own in enumerate(found)]


def build_schedule(model: NumbersAtAgeModel, stock: TrueStock, conditions: Conditions) -> Schedule:
    """`stock` has the future that the scenario asks for."""
    own, past = stock.patterns(), len(stock.years)
    is_fished = np.asarray(own.effort.any(axis=(1, 2)))
    # A year with no fishing still needs fleets, in case the scenario fishes in it.
    effort = own.effort[nearest(is_fished)] if is_fished.any() else np.ones_like(own.effort)
    recurring = list(stock.recent) if model.future_biology == "resampled" else []
    rows = [*range(past + 1), *recurring]
    patterns = own._replace(effort=effort).select(rows)
    patterns.effort[past:] = effort[past]
    offset = 0
    if model.new_mortality is not None or model.fishery_selectivity is not None:
        patterns, offset = patterns.joined(_changed(patterns, model, stock)), len(rows)
    shares = _recent_shares(stock, patterns)
    if model.quota_shares is not None:
        shares = _stated_shares(model.quota_shares, shares, stock)
        _fish_by_shares(patterns, past + offset, shares, stock, conditions)
        for first in {past, past + offset}:
            patterns.effort[first : first + 1 + len(recurring)] = patterns.effort[past + offset]
    if len(conditions.years) > past and not (patterns.yearly_fishing()[past:] > 0).all():
        problem = "the future's fleets catch nothing at the ages over which F is averaged."
        raise conditions.error("operating_model", problem)
    # Catchability belongs to the survey, and so does not recur with a year's biology.
    surveyed = np.resize([*range(past + 1), *[past] * len(recurring)], len(patterns.effort))
    every = np.resize(rows, len(patterns.effort))
    indices = {
        name: index._replace(
            selectivity=index.selectivity[every],
            weight=index.weight[every],
            catchability=index.catchability[surveyed],
        )
        for name, index in stock.indices.items()
    }
    first_changed = model.first_changed(conditions.years)
    return Schedule(
        patterns,
        indices,
        is_fished[:past].astype(float),
        shares,
        len(recurring),
        first_changed,
        offset,
    )


def _changed(patterns: Patterns, model: NumbersAtAgeModel, stock: TrueStock) -> Patterns:
    mortality, selectivity = patterns.mortality.copy(), patterns.selectivity.copy()
    if model.new_mortality is not None:
        mortality[:] = np.resize(model.new_mortality, mortality.shape[2])
    for at, chosen in enumerate(map(model.new_selectivity, stock.fleets)):
        if chosen is not None:
            by_age = chosen if isinstance(chosen, list) else chosen.at(stock.ages)
            selectivity[:, :, at] = np.tile(by_age, stock.sexes)
    counted = counted_fishing(stock.calendar, selectivity, stock.mean_f_ages)
    return patterns._replace(mortality=mortality, selectivity=selectivity, counted=counted)


def _recent_shares(stock: TrueStock, patterns: Patterns) -> Floats:
    """Of the recent years' catch; with none, of the catch that the future's effort would give."""
    years = past_years(stock)
    catch = sum(years[at].lived.fleet_catch[0] for at in stock.recent)
    if not np.any(catch):
        catch = steady_year(stock.calendar, patterns, len(years), 1.0).lived.fleet_catch[0]
    return np.asarray(catch / (np.sum(catch) or 1.0))


def _stated_shares(
    stated: Mapping[str, float | list[float]], recent: Floats, stock: TrueStock
) -> Floats:
    shares = np.zeros_like(recent)
    for at, name in enumerate(stock.fleets):
        given = stated.get(name, 0.0)
        seasons = recent[:, at] if recent[:, at].any() else stock.calendar.seasons
        shares[:, at] = given if isinstance(given, list) else given * seasons / seasons.sum()
    return np.asarray(shares / shares.sum())


def _fish_by_shares(
    patterns: Patterns, future: int, shares: Floats, stock: TrueStock, conditions: Conditions
) -> None:
    """Give the future the effort whose catches, in equilibrium at its F, have these shares."""
    exposed = (patterns.selectivity[future] * patterns.catch_weight[future]).any(axis=2)
    for season, fleet in np.argwhere((shares > 0) & ~exposed):
        key = f"operating_model.quota_shares.{list(stock.fleets)[fleet]}"
        problem = f"this fleet has no selectivity or no weights in season {season + 1}."
        raise conditions.error(key, problem)
    effort, fishing = patterns.effort[future], patterns.yearly_fishing()[future]
    effort[:] = shares
    for _ in range(_SHARE_ROUNDS):
        effort *= fishing / ((effort * patterns.counted[future]).sum() or 1.0)
        catch = steady_year(stock.calendar, patterns, future, 1.0).lived.fleet_catch[0]
        effort *= np.divide(shares * catch.sum(), catch, np.zeros_like(catch), where=catch > 0)
