"""A draft from a Stock Synthesis 3.30 data file: its catches, indices and age compositions.

Lists end at a row whose year is -9999.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from simtest.engine.arrays import Floats
from simtest.errors import InputError
from simtest.files.limits import MAX_AGES, MAX_PLAIN_CV
from simtest.importers.ages.draft import plain_name
from simtest.importers.choices import InitChoices, check_found, is_among
from simtest.importers.draft import Draft, DraftIndex
from simtest.importers.stock_synthesis.age_samples import read_age_samples, yearly_compositions
from simtest.importers.stock_synthesis.data_head import (
    BYCATCH,
    FISHERY,
    DataFleet,
    DataHead,
    read_discarders,
    read_head,
    read_index_settings,
)
from simtest.importers.stock_synthesis.values import ValueStream
from simtest.stock_files.years import spans

_EQUILIBRIUM_YEAR = -999
_NUMBERS, _BIOMASS, _SPAWNING_BIOMASS = 0, 1, 30
_NORMAL, _LOGNORMAL = -1, 0
# Stock Synthesis takes a year of fewer months for a time step, and ignores the months in it.
_FULL_YEAR = 11.9
_OTHER_UNITS = {2: "fishing mortality or effort", 33: "recruitment"}


def draft_from_synthesis(text: str, path: Path, choices: InitChoices) -> Draft:
    """Read the file's dimensions, catches and indices. The choices name fleets."""
    values, head = read_head(text, path)
    if choices.stock is not None:
        raise InputError(f"--stock: {path} is a Stock Synthesis data file, which has one stock.")
    first, last, months, spawning_month, _, _, areas, fleets = head
    fisheries = [fleet.name for fleet in fleets if fleet.kind == FISHERY]
    check_found("catch", choices.catch, fisheries, f"the catch fleets of {path}")
    check_found("index", choices.index, [fleet.name for fleet in fleets], f"the fleets of {path}")
    years = np.arange(first, last + 1, dtype=np.int64)
    draft = Draft(years, np.zeros(len(years)), units="t", is_long=True)
    if sum(months) < _FULL_YEAR:
        draft.notes.append(
            f"A year of this model is {sum(months):g} months: give rates per that. As in Stock "
            "Synthesis, each observation is at its middle."
        )
    else:
        months = [12 * length / sum(months) for length in months]
    draft.spawning_time = min((spawning_month - 1) / sum(months), 1.0)
    by_fleet = _add_catches(draft, values, fleets, path, choices.catch)
    _add_indices(draft, values, fleets, months, choices.index)
    discarders = read_discarders(values, fleets)
    _warn_of_discards(draft, discarders)
    if values.has_more():
        _add_compositions(draft, values, head, by_fleet, bool(discarders))
    if choices.decimal is not None:
        draft.notes.append("--decimal is not used: Stock Synthesis has decimal points.")
    if areas > 1:
        draft.notes.append(f"The {areas} areas are pooled.")
    draft.notes += [
        f"spawning_time is from the file's month of spawning, {spawning_month:g}.",
        "Left out: mean weights, length compositions, and all that follows the age "
        "compositions. The control file is not read, so fix `catchability` yourself for an index "
        "that is absolute.",
    ]
    return draft


def _add_catches(
    draft: Draft, values: ValueStream, fleets: list[DataFleet], path: Path, chosen: Sequence[str]
) -> dict[int, Floats]:
    """Returns the catch of each fleet that has any, by its number."""
    by_fleet: dict[int, Floats] = {}
    by_year: dict[int, list[float]] = {year: [] for year in draft.years.tolist()}
    left_out: dict[str, None] = {}
    counted: dict[str, None] = {}
    listed: set[int] = set()
    for year in values.years_of_list("a catch"):
        values.number("the season of a catch")
        number = values.whole("the fleet of a catch", -len(fleets), len(fleets))
        catch = values.number("a catch")
        values.number("the standard error of a catch")
        fleet = fleets[abs(number) - 1]
        listed.add(year)
        if catch == 0:
            continue
        if year == _EQUILIBRIUM_YEAR:
            left_out["the equilibrium catch before the first year"] = None
        elif year not in by_year or number <= 0:
            left_out["catches outside the model's years or switched off"] = None
        elif chosen and not is_among(fleet.name, chosen):
            left_out[f"the catch of {fleet.name}, which --catch does not name"] = None
        elif fleet.kind != FISHERY:
            left_out[f"the catch of {fleet.name}, which is not a catch fleet"] = None
        elif catch < 0:
            raise InputError(f"{values.place}: the catch is negative. Give a catch of 0 or more.")
        elif not fleet.catch_is_biomass:
            counted[fleet.name] = None
        else:
            by_year[year].append(catch)
            by_fleet.setdefault(number, np.zeros(len(by_year)))[year - draft.years[0]] += catch
    # Rounding keeps a sum of decimals from showing the noise of binary arithmetic.
    draft.catch[:] = [float(f"{math.fsum(parts):.14g}") for parts in by_year.values()]
    if counted and not draft.catch.any():
        raise InputError(
            f"{path}: every catch is in numbers of fish, and simtest needs biomass. Put the "
            "yearly catch in weight, from the model's report, in a table with the indices."
        )
    draft.notes.append("The catch is the sum over fleets and seasons.")
    if counted:
        draft.warnings.append(
            f"The catch is too low: that of {', '.join(counted)} is in numbers of fish, and was "
            "left out. Add its weight to the table of catches."
        )
    draft.notes += [f"Left out: {what}." for what in left_out]
    if bycatch := [fleet.name for fleet in fleets if fleet.kind == BYCATCH]:
        draft.warnings.append(
            f"The catch is too low: the model estimates what {', '.join(bycatch)} kills as "
            "bycatch, which the data file does not give. Add it to the table of catches."
        )
    if scaled := [fleet.name for fleet in fleets if fleet.has_multiplier]:
        draft.warnings.append(
            f"The model scales the catch of {', '.join(scaled)} by a multiplier in its control "
            "file. The catch here is not scaled."
        )
    start = draft.years[np.argmax(draft.catch > 0)]
    if unlisted := spans(year for year in by_year if year > start and year not in listed):
        draft.warnings.append(
            f"The file has no row of catch for {unlisted}, and 0 is taken. If the catch is not "
            "known yet, clear it in the table of catches."
        )
    return dict(sorted(by_fleet.items()))


def _add_compositions(
    draft: Draft,
    values: ValueStream,
    head: DataHead,
    by_fleet: dict[int, Floats],
    has_discards: bool,
) -> None:
    """The catches and indices are of use without them, so a fault here is only a note."""
    try:
        found = read_age_samples(values, head, has_discards)
    except InputError as error:
        draft.notes.append(f"Left out: any age compositions, which could not be read. {error}")
        return
    indices = [index.name for index in draft.indices]
    sources = {at: f.name for at, f in enumerate(head.fleets, 1) if f.name in indices}
    for number in by_fleet:
        taken = [*indices, *sources.values()]
        sources[number] = plain_name(head.fleets[number - 1].name, taken, "fleet")
    ages = np.arange(min(head.oldest_age, MAX_AGES - 1) + 1)
    draft.compositions = yearly_compositions(found, sources, draft.years, ages, draft.notes)
    if draft.compositions:
        draft.ages = range(len(ages))
        draft.fleet_catch = {sources[number]: catch for number, catch in by_fleet.items()}
        draft.notes.append(
            f"Age compositions of {', '.join(draft.compositions)}, at the file's sample sizes, "
            "with sexes and seasons added. They serve catch_at_age, which needs [at_age] too."
        )


def _warn_of_discards(draft: Draft, discarders: list[DataFleet]) -> None:
    if names := [fleet.name for fleet in discarders]:
        draft.warnings.append(
            f"The catch is too low: it is what was kept, and the file has discards for "
            f"{', '.join(names)}. Add the dead discards, from the model's report, to the table of "
            "catches."
        )


def _add_indices(
    draft: Draft,
    values: ValueStream,
    fleets: list[DataFleet],
    months: list[float],
    chosen: Sequence[str],
) -> None:
    settings = read_index_settings(values, fleets)
    for fleet, (units, _) in zip(fleets, settings, strict=True):
        if is_among(fleet.name, chosen) and units not in (_NUMBERS, _BIOMASS, _SPAWNING_BIOMASS):
            raise InputError(
                f"--index: the index of {fleet.name} measures "
                f"{_OTHER_UNITS.get(units, 'something else')} (its units are {units}), and cannot "
                "be fitted as biomass."
            )
    rows: dict[int, list[tuple[int, float, float, float, str]]] = {}
    left_out: Counter[str] = Counter()
    in_super_period: set[int] = set()
    for year in values.years_of_list("an index"):
        month = values.number("the month of an index", -1013, 1013)
        number = values.whole("the fleet of an index", -len(fleets), len(fleets))
        value, error = values.number("an index"), values.number("an index's standard error")
        at = abs(number) - 1
        units = settings[at][0]
        # A negative month opens or closes a run of rows that share one value. Stock Synthesis
        # never looks at a row before its first year.
        if month < 0 and year >= draft.years[0]:
            in_super_period ^= {at}
        if chosen and not is_among(fleets[at].name, chosen):
            why = "which --index does not name"
        elif units not in (_NUMBERS, _BIOMASS, _SPAWNING_BIOMASS):
            why = f"which measures {_OTHER_UNITS.get(units, 'something else')}, not biomass"
        elif number <= 0 or year < 0:
            why = "switched off by a negative fleet or year"
        elif year not in draft.years:
            why = "outside the model's years"
        elif month < 0 or at in in_super_period:
            why = "in a super-period"
        elif value < 0:
            why = "below 0"
        elif error > MAX_PLAIN_CV and settings[at][1] != _NORMAL:
            why = f"with a log standard error above {MAX_PLAIN_CV:g}"
        else:
            time = _time(month, fleets[at], months)
            if units == _SPAWNING_BIOMASS:
                time = draft.spawning_time or 0.0
            row = (year, time, value, error if error > 0 else math.nan, values.place)
            if all(row[:3] != other[:3] for other in rows.setdefault(at, [])):
                rows[at].append(row)
                continue
            why = "given twice"
        left_out[f"{fleets[at].name}, {why}"] += 1
    if in_super_period:
        raise InputError(
            f"{values.place}: a negative month opens a super-period of "
            f"{fleets[min(in_super_period)].name}, and none closes it."
        )
    draft.notes += [f"Left out: {n} observation(s) of {what}." for what, n in left_out.items()]
    for at, fleet in enumerate(fleets):
        if any(row[2] > 0 for row in rows.get(at, [])):
            _add_index(draft, fleet.name, rows[at], *settings[at])
        elif at in rows or is_among(fleet.name, chosen):
            draft.warnings.append(f"Left out, having no observation to fit: {fleet.name}.")
    _set_counts_aside(draft, bool(chosen))


def _set_counts_aside(draft: Draft, are_chosen: bool) -> None:
    """The models of biomass would take an index in numbers for one of biomass."""
    has_others = any(index.measures != "numbers" for index in draft.indices)
    for at, index in enumerate(draft.indices):
        if index.measures == "numbers" and has_others and not are_chosen:
            draft.indices[at] = replace(index, is_set_aside=True)
            draft.notes.append(
                f"{index.name} counts fish, which only catch_at_age can fit. Its `weight` is 0: "
                "set that to 1 for catch_at_age."
            )
        elif index.measures == "numbers":
            draft.warnings.append(
                f"{index.name} counts fish, and any model but catch_at_age fits it as if it "
                "measured biomass."
            )


def _time(month: float, fleet: DataFleet, months: list[float]) -> float:
    """A fishery's index covers its season, unless 1000 is added to the month."""
    if sum(months) < _FULL_YEAR:
        return 0.5
    elapsed = max(month % 1000 - 1, 0.0)
    if fleet.is_season_long and month < 1000:
        ends = np.cumsum(months)
        season = min(int(np.searchsorted(ends, elapsed, side="right")), len(months) - 1)
        elapsed = ends[season] - months[season] / 2
    return min(round(float(elapsed) / sum(months), 10), 1.0)


def _add_index(
    draft: Draft, name: str, rows: list[tuple[int, float, float, float, str]], units: int, kind: int
) -> None:
    years, times, values, errors, places = (np.array(c) for c in zip(*sorted(rows), strict=True))
    precision = {"sigma": errors}
    if kind == _NORMAL:
        precision = {"cv": errors / np.where(values > 0, values, np.nan)}
        draft.notes.append(f"{name} has normal errors, which were turned into CVs.")
    elif kind != _LOGNORMAL:
        draft.notes.append(f"{name} has error type {kind}, and is taken to be lognormal.")
    if units == _SPAWNING_BIOMASS:
        draft.notes.append(f'{name} measures spawning biomass: its selectivity is "maturity".')
    measures = {_NUMBERS: "numbers", _SPAWNING_BIOMASS: "spawners"}.get(units)
    draft.indices.append(
        DraftIndex(name, years, times, values, precision, places.tolist(), measures=measures)
    )
