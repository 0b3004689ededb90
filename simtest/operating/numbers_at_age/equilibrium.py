"""The truth at rest: the future's biology, with its fleets and seasons in fixed proportions."""

from dataclasses import replace

import numpy as np

from simtest.data.quantities import SPAWNING_BIOMASS, Quantity
from simtest.dynamics.equilibrium.ages import AgeEquilibrium, StockRecruit
from simtest.dynamics.equilibrium.per_recruit import LifeTable
from simtest.dynamics.numbers_at_age.curve import FLAT
from simtest.dynamics.numbers_at_age.year import place_in_year, steady_year
from simtest.engine.arrays import Floats
from simtest.operating.numbers_at_age.measures import counted_groups, measure
from simtest.operating.numbers_at_age.population import Makings
from simtest.operating.numbers_at_age.recruitment import Stretch


def equilibrium(
    makings: Makings, resting: Stretch, years: int, biomass: Quantity | None
) -> AgeEquilibrium:
    """Its F is the truth's own. `years` counts all that are simulated."""
    stock, schedule = makings.stock, makings.schedule
    calendar, patterns, at = stock.calendar, schedule.patterns, schedule.final
    lengths, season = calendar.seasons[:, None], calendar.spawning_season

    def by_sex(table: Floats) -> Floats:
        """From [season, group] to [1, sex, season, age]."""
        return table.reshape(len(table), stock.sexes, -1).transpose(1, 0, 2)[None]

    def in_season(values: Floats, season: int) -> Floats:
        return by_sex(values * (np.arange(len(lengths)) == season)[:, None])

    mortality = _mortality_factor(makings, years) * patterns.mortality[at]
    effort = _effort_per_f(makings) * patterns.effort[at] * lengths
    fishing = effort[..., None] * patterns.selectivity[at]
    survival = np.exp(-mortality[season] * patterns.mortality_first[at])
    table = LifeTable(
        natural=by_sex(mortality * lengths),
        fishing=by_sex(fishing.sum(axis=1)),
        landed=by_sex((fishing * patterns.catch_weight[at]).sum(axis=1)),
        spawning=in_season(patterns.fecundity[at] * survival, season),
        recruits=np.outer(
            calendar.recruit_shares, np.eye(len(lengths))[calendar.recruitment_season]
        ),
        spawning_time=0.0,
        plus_group=calendar.plus_group,
        fishing_first=(patterns.fishing_first[at] / lengths[season]).reshape(stock.sexes, -1),
    )
    found = AgeEquilibrium(table, _curve(makings, resting))
    if biomass is None or biomass.name == SPAWNING_BIOMASS.name:
        return found
    season, since = place_in_year(calendar.seasons, biomass.time or 0.0)
    weights = (counted_groups(biomass, stock, patterns) * patterns.weight)[at, season]
    counted = table._replace(
        spawning=in_season(weights, season),
        spawning_time=since / calendar.seasons[season],
        fishing_first=None,
    )
    return replace(found, counted=counted)


def fishing_at_rest(makings: Makings, years: int, quantity: Quantity, fishing: Floats) -> Floats:
    """An estimator's kind of F, in the equilibrium at each of these values of the truth's own."""
    stock, schedule = makings.stock, makings.schedule
    effort, factor = fishing * _effort_per_f(makings), _mortality_factor(makings, years)
    year = steady_year(stock.calendar, schedule.patterns, schedule.final, effort, factor)
    return measure(quantity, stock, [year])[0]


def _effort_per_f(makings: Makings) -> float:
    yearly = float(makings.schedule.patterns.yearly_fishing()[makings.schedule.final])
    return 1 / yearly if yearly > 0 else 0.0


def _mortality_factor(makings: Makings, years: int) -> float:
    model, changed = makings.model, years - makings.schedule.first_changed
    return float(model.mortality.trended(changed, model.natural_mortality_multiplier)[-1])


def _curve(makings: Makings, resting: Stretch) -> StockRecruit:
    spec = resting.model.spec
    height = resting.height * resting.model.usual_factor(makings.model.recruitment_multiplier)
    height *= makings.stock.recruitment.equilibrium_factor
    # A steepness of 1 is flat, but is still a curve: its MSY is the largest yield per recruit.
    bend = 0.0 if resting.shape.kind == FLAT else resting.shape.bend
    return StockRecruit(spec.model if spec.has_curve else "lognormal", height, bend)
