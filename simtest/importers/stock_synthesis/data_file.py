"""A draft from a Stock Synthesis 3.30 data file: its catches and its indices of biomass.

The file is a stream of values, whatever its lines; `#` starts a comment. Lists end at a row
whose year is -9999. Reading stops after the indices.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simtest.errors import InputError
from simtest.files.limits import MAX_PLAIN_CV, MAX_YEARS
from simtest.files.tables.cells import folded
from simtest.importers.draft import Draft, DraftIndex

_END_OF_LIST = -9999
_EQUILIBRIUM_YEAR = -999
_FISHERY, _BYCATCH = 1, 2
_BIOMASS, _SPAWNING_BIOMASS = 1, 30
_NORMAL, _LOGNORMAL = -1, 0
_OTHER_UNITS = {0: "numbers of fish", 2: "fishing mortality or effort", 33: "recruitment"}


class _Fleet(NamedTuple):
    kind: int
    is_season_long: bool
    catch_is_biomass: bool
    has_multiplier: bool
    name: str


class _Values:
    """The file's values in order, with the line of each."""

    def __init__(self, text: str, path: Path) -> None:
        self._path = path
        self._words = _words(text)
        self._next = next(self._words, None)
        self.line = 1

    @property
    def place(self) -> str:
        return f"{self._path}: line {self.line}"

    def line_goes_on(self) -> bool:
        return self._next is not None and self._next[0] == self.line

    def word(self, what: str) -> str:
        if self._next is None:
            raise InputError(f"{self.place}: the file ends before {what}. Is it cut short?")
        (self.line, word), self._next = self._next, next(self._words, None)
        return word

    def number(self, what: str, low: float = -math.inf, high: float = math.inf) -> float:
        word = self.word(what)
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and low <= value <= high):
            raise InputError(
                f"{self.place}: '{word[:40]}' cannot be {what}. Only the data file of Stock "
                "Synthesis 3.30 is read; ss_trans converts one from 3.24."
            )
        return value

    def whole(self, what: str, low: float = -math.inf, high: float = math.inf) -> int:
        return int(self.number(what, low, high))

    def years_of_list(self, what: str) -> Iterator[int]:
        """The year that starts each row of five values. The caller reads the other four."""
        while (year := self.whole(f"the year of {what}", _END_OF_LIST, 9999)) != _END_OF_LIST:
            yield year
        for _ in range(4):
            self.word(f"the end of the row that ends the list of {what}")


def _words(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        yield from ((number, word) for word in line.partition("#")[0].split())


def is_synthesis_data(text: str) -> bool:
    """Whether text starts with two years and a count of seasons, where a table has headings."""
    start = " ".join(word for (_, word), _ in zip(_words(text), range(4), strict=False))
    found = re.fullmatch(r"(\d{1,4}) (\d{1,4}) \d{1,2} [\d.]+", start)
    return found is not None and int(found[1]) <= int(found[2]) and "#" in text


def draft_from_synthesis(text: str, path: Path) -> Draft:
    """Read the file's dimensions, catches and indices."""
    values = _Values(text, path)
    first = values.whole("the first year", 0, 9999)
    last = values.whole("the last year", first + 1, 9999)
    if last - first >= MAX_YEARS:
        raise InputError(f"{values.place}: more years than the limit of {MAX_YEARS:,}.")
    seasons = values.whole("the number of seasons", 1, 60)
    months = [values.number("the months in a season", 0.01, 12.1) for _ in range(seasons)]
    values.whole("the number of sub-seasons", 2)
    spawning_month = values.number("the month of spawning", 1, 13)
    values.whole("the number of sexes", -1, 2)
    values.whole("the oldest age", 1)
    areas = values.whole("the number of areas", 1)
    fleets = _fleets(values)
    years = np.arange(first, last + 1, dtype=np.int64)
    draft = Draft(years, np.zeros(len(years)), units="t", is_long=True)
    if sum(months) < 11.9:
        draft.notes.append(f"A year of this model is {sum(months):g} months: give rates per that.")
    else:
        months = [12 * length / sum(months) for length in months]
    draft.spawning_time = min((spawning_month - 1) / sum(months), 1.0)
    _add_catches(draft, values, fleets, path)
    _add_indices(draft, values, fleets, months)
    if areas > 1:
        draft.notes.append(f"The {areas} areas are pooled.")
    draft.notes += [
        f"spawning_time is from the file's month of spawning, {spawning_month:g}.",
        "Left out: discards, mean weights, length and age compositions, and all that follows "
        "the indices. The control file is not read, so fix `catchability` yourself for an index "
        "that is absolute.",
    ]
    return draft


def _fleets(values: _Values) -> list[_Fleet]:
    fleets: list[_Fleet] = []
    for number in range(1, values.whole("the number of fleets", 1) + 1):
        kind = values.whole("a fleet's type", 1, 4)
        timing = values.number("a fleet's timing")
        values.whole("a fleet's area")
        units = values.whole("a fleet's units of catch")
        multiplier = values.whole("a fleet's catch multiplier flag")
        name = values.word("a fleet's name")
        if not folded(name) or folded(name) in (folded(fleet.name) for fleet in fleets):
            name = f"{name}_{number}"
        is_season_long = timing < 0 and kind in (_FISHERY, _BYCATCH)
        fleets.append(_Fleet(kind, is_season_long, units == _BIOMASS, multiplier != 0, name))
    for _ in range(6 * sum(fleet.kind == _BYCATCH for fleet in fleets)):
        values.number("a setting of a bycatch fleet")
    return fleets


def _add_catches(draft: Draft, values: _Values, fleets: list[_Fleet], path: Path) -> None:
    by_year: dict[int, list[float]] = {year: [] for year in draft.years.tolist()}
    left_out: dict[str, None] = {}
    counted: dict[str, None] = {}
    for year in values.years_of_list("a catch"):
        values.number("the season of a catch")
        number = values.whole("the fleet of a catch", -len(fleets), len(fleets))
        catch = values.number("a catch")
        values.number("the standard error of a catch")
        fleet = fleets[abs(number) - 1]
        if catch == 0:
            continue
        if year == _EQUILIBRIUM_YEAR:
            left_out["the equilibrium catch before the first year"] = None
        elif year not in by_year or number <= 0:
            left_out["catches outside the model's years or switched off"] = None
        elif fleet.kind != _FISHERY:
            left_out[f"the catch of {fleet.name}, which is not a catch fleet"] = None
        elif catch < 0:
            raise InputError(f"{values.place}: the catch is negative. Give a catch of 0 or more.")
        elif not fleet.catch_is_biomass:
            counted[fleet.name] = None
        else:
            by_year[year].append(catch)
    # Rounding keeps a sum of decimals from showing the noise of binary arithmetic.
    draft.catch[:] = [float(f"{math.fsum(parts):.14g}") for parts in by_year.values()]
    if counted and not draft.catch.any():
        raise InputError(
            f"{path}: every catch is in numbers of fish, and simtest needs biomass. Put the "
            "yearly catch in weight, from the model's report, in a table with the indices."
        )
    draft.notes.append("The catch is the sum over fleets and seasons.")
    if counted:
        draft.notes.append(
            f"THE CATCH IS TOO LOW: that of {', '.join(counted)} is in numbers of fish and was "
            "left out. Add its weight to the table of catches."
        )
    draft.notes += [f"Left out: {what}." for what in left_out]
    draft.notes += [
        f"Left out: the catch multiplier of {f.name}." for f in fleets if f.has_multiplier
    ]


def _add_indices(draft: Draft, values: _Values, fleets: list[_Fleet], months: list[float]) -> None:
    settings = []
    for number in range(1, len(fleets) + 1):
        values.whole(f"fleet {number} in the list of index units", 1, len(fleets))
        settings.append((values.whole("an index's units"), values.whole("an index's error type")))
        if values.line_goes_on():  # early releases of 3.30 have no such column
            values.number("an index's SD report flag")
    rows: dict[int, list[tuple[int, float, float, float, str]]] = {}
    left_out: Counter[str] = Counter()
    in_super_period: set[int] = set()
    for year in values.years_of_list("an index"):
        month = values.number("the month of an index", -1013, 1013)
        number = values.whole("the fleet of an index", -len(fleets), len(fleets))
        value, error = values.number("an index"), values.number("an index's standard error")
        at = abs(number) - 1
        units = settings[at][0]
        if month < 0:  # a negative month opens or closes a run of rows that share one value
            in_super_period ^= {at}
        if units not in (_BIOMASS, _SPAWNING_BIOMASS):
            why = f"which measures {_OTHER_UNITS.get(units, 'something else')}, not biomass"
        elif month < 0 or at in in_super_period:
            why = "in a super-period"
        elif number <= 0 or year < 0:
            why = "switched off by a negative fleet or year"
        elif year not in draft.years:
            why = "outside the model's years"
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
    draft.notes += [f"Left out: {n} observation(s) of {what}." for what, n in left_out.items()]
    for at in sorted(rows):
        _add_index(draft, fleets[at].name, rows[at], *settings[at])


def _time(month: float, fleet: _Fleet, months: list[float]) -> float:
    """A fishery's index covers its season, unless 1000 is added to the month."""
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
    draft.indices.append(DraftIndex(name, years, times, values, precision, places.tolist()))
