"""The true quantities, and the true value of what an estimator of another kind means by each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simtest.data.ages.history import both_sexes
from simtest.data.ages.true_stock import TrueStock
from simtest.data.quantities import (
    BIOMASS,
    FISHING_MORTALITY,
    HARVEST_RATE,
    RECRUITMENT,
    SPAWNING_BIOMASS,
    Quantity,
)
from simtest.dynamics.numbers_at_age.tables import Patterns
from simtest.dynamics.numbers_at_age.year import Year
from simtest.engine.arrays import Floats

# How far an estimator's unit of spawning biomass may be from the truth's, and mean the same.
_LIKE_SCALE = 1.3


def own_quantities(stock: TrueStock) -> tuple[Quantity, ...]:
    """As the assessment defines them."""
    ages, fishing = stock.ages, FISHING_MORTALITY
    if stock.mean_f_ages is not None:
        counted = np.isin(np.arange(len(ages)), stock.mean_f_ages)
        fishing = replace(fishing, ages=_entries(counted), is_mean=True)
    return (
        replace(BIOMASS, ages=_entries(ages >= stock.biomass_from_age)),
        replace(SPAWNING_BIOMASS, time=stock.spawning_time, ages=_entries(ages >= 0)),
        replace(RECRUITMENT, unit="fish", ages=_entries(ages == ages[0])),
        fishing,
    )


def counterpart(estimated: Quantity, true: Quantity, stock: TrueStock) -> Quantity:
    """With the estimator's unit, time and ages. Spawning biomass is always the truth's own."""
    if not estimated.is_stated or true.name == SPAWNING_BIOMASS.name:
        return true
    true = replace(true, unit=estimated.unit, time=estimated.time, is_mean=estimated.is_mean)
    if not estimated.has_stated_ages:
        return true
    if estimated.ages is None:
        return replace(true, ages=None)
    first = stock.ages[0] if estimated.first_age is None else estimated.first_age
    if true.name == RECRUITMENT.name:
        return replace(true, ages=_entries(stock.ages == np.clip(first, *stock.ages[[0, -1]])))
    since, entries = stock.ages - min(first, stock.ages[-1]), np.array(estimated.ages, dtype=float)
    is_counted = (since >= 0) & ((since < len(entries)) | (not estimated.is_mean))
    return replace(true, ages=_entries(is_counted * entries[np.clip(since, 0, len(entries) - 1)]))


def unlikeness(estimated: Quantity, stock: TrueStock) -> str | None:
    """How an estimate differs in meaning from its counterpart, if it does."""
    if not estimated.is_stated:
        return None
    first, (youngest, oldest) = estimated.first_age, stock.ages[[0, -1]]
    if estimated.name == RECRUITMENT.name and first is not None and not youngest <= first < oldest:
        return f"that of age {first}, where the truth has ages {youngest} to {oldest}"
    if estimated.name != SPAWNING_BIOMASS.name or estimated.ages is None:
        return None
    true, usual, most = _output_per_biomass(stock)
    assumed = estimated.scale * max(
        (a for a in estimated.ages if not isinstance(a, str)), default=1
    )
    if any(1 / _LIKE_SCALE < assumed / own < _LIKE_SCALE for own in (true, usual, most)):
        return None
    return (
        f"{assumed:.3g} times the biomass of the most mature age, where the truth's is {true:.3g}"
    )


def _output_per_biomass(stock: TrueStock) -> tuple[float, float, float]:
    """Spawning biomass for each unit of the biomass of both sexes, at the age where that is most.

    In the future, with the sexes as they recruit; in the past, as they survived; and in any one
    past year, at the weights of its start, which are all that a model with no seasons has.
    """
    patterns, ages, shares = stock.patterns(), len(stock.ages), stock.calendar.recruit_shares
    numbers = np.vstack([stock.numbers, np.repeat(shares, ages)])
    output = (numbers * patterns.fecundity)[:, :ages]
    at_spawning, at_start = (
        both_sexes(numbers * patterns.weight[:, season], stock.sexes)
        for season in (stock.calendar.spawning_season, 0)
    )

    def most(above: Floats, below: Floats) -> float:
        return float(np.max(above / np.where(below > 0, below, np.inf)))

    return (
        most(output[-1], at_spawning[-1]),
        most(output[:-1].sum(axis=0), at_spawning[:-1].sum(axis=0)),
        most(output[:-1], at_start[:-1]),
    )


def measure(quantity: Quantity, stock: TrueStock, years: Sequence[Year]) -> list[Floats]:
    """One of its own quantities or a counterpart, in each year."""
    if quantity.name == SPAWNING_BIOMASS.name:
        return [year.lived.spawning for year in years]
    if quantity.name == FISHING_MORTALITY.name:
        return _fishing(quantity, stock, years)
    patterns = years[0].patterns
    profile = counted_groups(quantity, stock, patterns)
    if quantity.unit == "mass":
        profile = profile * patterns.weight
    time = quantity.time or 0.0
    if quantity.name == RECRUITMENT.name and quantity.ages and quantity.ages[0]:
        time = float(stock.calendar.seasons[: stock.calendar.recruitment_season].sum())
    return [year.seen(profile, time) for year in years]


def counted_groups(quantity: Quantity, stock: TrueStock, patterns: Patterns) -> Floats:
    """How much each group counts, [pattern, season, group]. One pool is what the fleets select."""
    if quantity.ages is not None:
        entries = np.tile(np.array(quantity.ages, dtype=float), stock.sexes)
        return np.broadcast_to(entries, patterns.weight.shape)
    exposure = patterns.effort * stock.calendar.seasons[:, None]
    fishing = (exposure[..., None] * patterns.selectivity).sum(axis=(1, 2))
    selected = fishing / np.maximum(fishing.max(axis=1, keepdims=True), 1e-300)
    return np.broadcast_to(selected[:, None], patterns.weight.shape)


def _fishing(quantity: Quantity, stock: TrueStock, years: Sequence[Year]) -> list[Floats]:
    if quantity == own_quantities(stock)[-1]:
        return [year.lived.fishing for year in years]
    if quantity.unit == HARVEST_RATE.unit:
        pools = measure(BIOMASS, stock, years)
        return [year.lived.removal / pool for year, pool in zip(years, pools, strict=True)]
    if quantity.ages is None:
        lengths = stock.calendar.seasons[:, None]
        return [_row_sums(lengths * year.lived.fleet_fishing) for year in years]
    counted, found = counted_groups(quantity, stock, years[0].patterns)[0, :1], []
    for year in years:
        weights = counted
        if not quantity.is_mean:  # one F for all its ages: their mean by biomass
            weights = counted * year.first_numbers() * year.first_weights()
        found.append(_row_sums(weights * year.fishing_at_age()) / _row_sums(weights))
    return found


def _row_sums(table: Floats) -> Floats:
    return np.asarray(np.ascontiguousarray(table).reshape(len(table), -1).sum(axis=1))


def _entries(values: np.ndarray) -> tuple[float, ...]:
    return tuple(map(float, values))
