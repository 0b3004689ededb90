"""The stock's catch-at-age fit, as the population of a truth."""

import numpy as np

from simtest.data.ages.fitted import EstimatedStock
from simtest.data.ages.true_stock import (
    TrueFleet,
    TrueIndex,
    TrueRecruitment,
    TrueStock,
    recent_span,
    settled_curve,
)
from simtest.data.ages.values import RECENT_YEARS, ByAge, by_year_and_age
from simtest.data.stock import Stock
from simtest.dynamics.numbers_at_age.tables import Calendar
from simtest.engine.arrays import Floats
from simtest.operating.numbers_at_age.outline import fitted_outline


def true_stock_of(stock: Stock, fit: EstimatedStock) -> TrueStock:
    """One sex and one season, with the biology that the fit assumed."""
    at_age, years = stock.assumptions.at_age, stock.data.years
    assert at_age is not None and stock.assumptions.fleets is not None
    ages = at_age.ages

    def table(values: Floats | float) -> Floats:
        """From [year, age], with the future left open."""
        whole = np.full((len(years) + 1, 1, len(ages)), np.nan)
        whole[:-1, 0] = values
        return whole

    def assumed(values: ByAge) -> Floats:
        return table(by_year_and_age(values, years, len(ages)))

    weight, recent = assumed(at_age.weight), recent_span(RECENT_YEARS, years)
    model = fitted_outline(stock).recruitment.model
    steepness = float(fit.steepness[0]) if model == "beverton_holt" else None
    level = float(fit.unfished_recruits[0]), float(fit.unfished_spawning_biomass[0])
    curve = settled_curve(model, None, steepness, *level)
    averaged = None
    if at_age.mean_f_ages:
        first, last = (age - at_age.first_age for age in at_age.mean_f_ages)
        averaged = range(first, last + 1)
    return TrueStock(
        years=years,
        ages=ages,
        calendar=Calendar(np.ones(1), np.ones(1), at_age.plus_group, 0, 0),
        mortality=table(fit.mortality[0]),
        weight=weight,
        fertility=at_age.female_share * assumed(at_age.maturity),
        by_weight=True,
        fishing_first=table(at_age.spawning_time),
        mortality_first=table(at_age.spawning_time),
        spawning_time=at_age.spawning_time,
        fleets={
            name: TrueFleet(
                table(fit.fishing[0, :, at, None]),
                table(fit.selectivity[name][0]),
                weight if fleet.weight is None else assumed(fleet.weight),
            )
            for at, (name, fleet) in enumerate(stock.assumptions.fleets.items())
        },
        indices={
            name: TrueIndex(
                index.measures or "biomass",
                table(fit.selectivity[name][0]),
                weight,
                table(fit.catchability[name][0]),
            )
            for name, index in stock.assumptions.indices.items()
        },
        recruitment=TrueRecruitment(
            curve,
            curve,
            at_age.first_age,
            at_age.recruitment.sigma,
            equilibrium_factor=at_age.recruitment.equilibrium_factor,
        ),
        numbers=fit.numbers[0],
        recent=recent,
        biomass_from_age=at_age.first_age,
        mean_f_ages=averaged,
    ).like(recent)
