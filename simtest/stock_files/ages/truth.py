"""`[truth]` as a `TrueStock`: its biology, fleets, surveys and curve, without its numbers."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from simtest.data.ages.true_stock import (
    TrueCurve,
    TrueFleet,
    TrueIndex,
    TrueRecruitment,
    TrueStock,
    nearest,
    recent_span,
)
from simtest.data.assumptions import IndexSpec
from simtest.dynamics.numbers_at_age.tables import Calendar
from simtest.dynamics.numbers_at_age.year import place_in_year
from simtest.engine.arrays import Floats, Ints
from simtest.files.limits import MAX_FLEETS, MAX_VALUES_AT_AGE
from simtest.files.spec import key_error
from simtest.stock_files.ages.assumed import MOST_MORTALITY, age_range
from simtest.stock_files.ages.curves import read_curves
from simtest.stock_files.ages.spec import AtAgeSection, TruthFleet, TruthIndex, TruthSection
from simtest.stock_files.ages.tables import AgeReader, OpenTable
from simtest.stock_files.ages.truth_keys import truth_problems

_ROUNDED_SEASONS = 1e-3
_SHARED_KEYS = ("first_age", "last_age", "plus_group", "natural_mortality", "weight")


def completed(section: TruthSection, at_age: AtAgeSection | None) -> TruthSection:
    """The section, with what it leaves to `[at_age]`."""
    if at_age is None:
        return section
    keys = [*_SHARED_KEYS, "mean_f_ages"] if section.numbers is None else list(_SHARED_KEYS)
    if section.fecundity is None and section.maturity is None:
        keys += ["maturity", "female_share"] if section.sexes == 1 else ["maturity"]
    if section.fishing_before_spawning is None and section.mortality_before_spawning is None:
        keys.append("spawning_time")
    taken = {key: getattr(at_age, key) for key in keys if getattr(section, key) is None}
    if "female_share" in taken:
        taken["female_share"] *= at_age.spawning_scale
    return section.model_copy(update=taken)


def age_reader(section: TruthSection, path: Path, open_table: OpenTable, years: Ints) -> AgeReader:
    """The reader of its values, once its keys are found to suit each other."""
    for key, problem in truth_problems(section):
        raise key_error(path, f"truth.{key}", problem)
    assert section.first_age is not None and section.last_age is not None
    ages = age_range(path, "truth", section.first_age, section.last_age)
    if len(section.fleets) > MAX_FLEETS:
        problem = f"there are {len(section.fleets)}, above the limit of {MAX_FLEETS}."
        raise key_error(path, "truth.fleets", problem)
    sources = len(section.fleets) + len(section.indices)
    size = len(years) * len(section.seasons) * section.sexes * len(ages) * sources
    if size > MAX_VALUES_AT_AGE:
        problem = "years x seasons x sexes x ages x fleets and indices come to"
        raise key_error(path, "truth", f"{problem} {size:,}, above {MAX_VALUES_AT_AGE:,}.")
    return AgeReader(path, open_table, years, ages, len(section.seasons), section.sexes)


def read_truth(
    section: TruthSection, reader: AgeReader, indices: Mapping[str, IndexSpec]
) -> TrueStock:
    """`indices` are the stock's that have observations. The numbers are left at 0."""
    path, ages = reader.path, reader.ages
    seasons = np.array(section.seasons)
    if abs(seasons.sum() - 1) > _ROUNDED_SEASONS:
        raise key_error(path, "truth.seasons", f"should add up to 1, not {seasons.sum():g}.")
    spawning_season, since = place_in_year(seasons, section.spawning_time or 0.0)
    females = section.female_share or 1 / section.sexes
    calendar = Calendar(
        seasons,
        np.array([1.0] if section.sexes == 1 else [females, 1 - females]),
        section.plus_group is not False,
        spawning_season,
        section.recruitment_season - 1,
    )

    def read(key: str, default: Any = None, most: float = np.inf) -> Floats:
        given = getattr(section, key)
        return reader.read(f"truth.{key}", default if given is None else given, most)

    weight = read("weight")
    if section.fecundity is None:
        fertility = read("maturity", most=1.0) * (females if section.sexes == 1 else 1.0)
    else:
        fertility = read("fecundity")
    try:
        recent = recent_span(section.recent_years, reader.years)
    except ValueError as error:
        raise key_error(path, "truth.recent_years", str(error)) from None
    mean_ages = section.mean_f_ages and [age - int(ages[0]) for age in section.mean_f_ages]
    unknown = TrueCurve("resampled", None, None)
    stock = TrueStock(
        years=reader.years,
        ages=ages,
        calendar=calendar,
        mortality=read("natural_mortality", most=MOST_MORTALITY),
        weight=weight,
        fertility=fertility,
        by_weight=section.fecundity is None,
        fishing_first=read("fishing_before_spawning", since, 1.0),
        mortality_first=read("mortality_before_spawning", since, 1.0),
        spawning_time=section.spawning_time or 0.0,
        fleets={
            name: _fleet(reader, f"truth.fleets.{name}", fleet, weight)
            for name, fleet in section.fleets.items()
        },
        indices={
            name: _index(reader, name, section.indices.get(name), index, weight)
            for name, index in indices.items()
        },
        recruitment=TrueRecruitment(unknown, unknown, 0),
        numbers=np.zeros((len(reader.years), section.sexes * len(ages))),
        recent=recent,
        biomass_from_age=max(section.biomass_from_age or 0, int(ages[0])),
        mean_f_ages=range(mean_ages[0], mean_ages[1] + 1) if mean_ages else None,
        spawning_unit=section.spawning_unit,
        ageing_error=section.ageing_error,
    ).like(recent, only_gaps=True)
    if not stock.patterns().fecundity.any(axis=1).all():
        key = "truth.maturity" if stock.by_weight else "truth.fecundity"
        raise key_error(path, key, "gives no spawning biomass at any age, in some year or all.")
    if calendar.plus_group and not stock.mortality[:, :, len(ages) - 1 :: len(ages)].any(1).all():
        problem = "is 0 in the plus group, which would then grow for ever."
        raise key_error(path, "truth.natural_mortality", problem)
    return replace(stock, recruitment=read_curves(section, stock, path))


def _fleet(reader: AgeReader, title: str, fleet: TruthFleet, stock_weight: Floats) -> TrueFleet:
    key, given = f"{title}.fishing_mortality", fleet.fishing_mortality
    weight = stock_weight if fleet.weight is None else reader.read(f"{title}.weight", fleet.weight)
    if fleet.selectivity is not None:
        selectivity = reader.read(f"{title}.selectivity", fleet.selectivity)
        if not selectivity[:-1].any():
            raise key_error(reader.path, f"{title}.selectivity", "is 0 at every age.")
        effort = reader.read_by_year(key, 1.0 if given is None else given)
        return TrueFleet(effort, selectivity, weight)
    assert isinstance(given, str)
    at_age = reader.read(key, given)
    effort = np.repeat(at_age.max(axis=2, keepdims=True), at_age.shape[2], axis=2)
    selectivity = at_age / np.where(effort == 0, 1.0, effort)
    for season in range(at_age.shape[1]):
        # A scenario may fish in a year that had no fishing.
        if (is_fished := effort[:-1, season, 0] > 0).any():
            selectivity[:-1, season] = selectivity[nearest(is_fished), season]
    return TrueFleet(effort, selectivity, weight, is_scaled=True)


def _index(
    reader: AgeReader, name: str, index: TruthIndex | None, assumed: IndexSpec, weight: Floats
) -> TrueIndex:
    title, measures = f"truth.indices.{name}", assumed.measures or "biomass"
    if index is None and measures != "spawners":
        problem = "add this section, with the selectivity that the index really has."
        raise key_error(reader.path, title, problem)
    index = index or TruthIndex()
    if index.weight is not None and measures != "biomass":
        problem = f"the index measures {measures}, and so has no use for weights."
        raise key_error(reader.path, f"{title}.weight", problem)
    selectivity = reader.read(f"{title}.selectivity", index.selectivity)
    catchability = np.full_like(weight, np.nan)
    if index.catchability is not None:
        catchability = reader.read_by_year(f"{title}.catchability", index.catchability)
    if index.weight is not None:
        weight = reader.read(f"{title}.weight", index.weight)
    return TrueIndex(measures, selectivity, weight, catchability, index.power, index.whole_season)
