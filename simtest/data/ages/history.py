"""A stated population as it lived through its own years, and what its surveys see of any year."""

from collections.abc import Sequence

import numpy as np

from simtest.data.ages.true_stock import TrueIndex, TrueStock
from simtest.dynamics.numbers_at_age.year import Year, live, place_in_year, year_start
from simtest.engine.arrays import Floats, Ints


def past_years(stock: TrueStock) -> list[Year]:
    """Projected from the first year's numbers, the recruits, F, and any process error."""
    patterns, survivors = stock.patterns(), stock.numbers[:1]
    years = []
    for at, recruits in enumerate(stock.recruits):
        if stock.survival_error is not None:
            survivors = survivors * np.exp(stock.survival_error[at])
        years.append(live(stock.calendar, patterns, year_start(survivors, recruits, at)))
        survivors = years[-1].lived.survivors
    return years


def log_signal(index: TrueIndex, years: Sequence[Year], at: Ints, times: Floats) -> Floats:
    """The log of what an index reads without error, [replicate, observation].

    Its tables have a row for each of the years' patterns.
    """
    profile = index.selectivity * (index.weight if index.measures == "biomass" else 1.0)
    columns = []
    for year, time in zip([years[position] for position in at], times, strict=True):
        seen = year.lived.spawning
        if index.measures != "spawners":
            seen = year.seen(profile, time, whole_season=index.whole_season)
        season, _ = place_in_year(year.calendar.seasons, time)
        catchability = index.catchability[year.start.pattern, season, 0]
        columns.append(np.log(catchability) + index.power * np.log(seen))
    return side_by_side(columns)


def ages_seen(
    stock: TrueStock, source: str, index: TrueIndex | None, year: Year, time: float
) -> Floats:
    """The numbers that a survey sees, or else that a fleet catches, [replicate, age]."""
    if index is None:
        seen = year.caught(list(stock.fleets).index(source))
    else:
        seen = year.seen(index.selectivity, time, whole_season=index.whole_season, by_group=True)
    return both_sexes(seen, stock.sexes)


def both_sexes(by_group: Floats, sexes: int) -> Floats:
    """The sum over the sexes, of a table whose last axis is the groups."""
    if sexes == 1:
        return by_group
    return np.asarray(sum(np.split(by_group, sexes, axis=-1)))


def side_by_side(columns: Sequence[Floats]) -> Floats:
    """[replicate, column], from columns that have a row for each replicate or one for all."""
    table = np.empty((len(columns), max(map(len, columns), default=1)))
    for at, column in enumerate(columns):
        table[at] = column
    return table.T
