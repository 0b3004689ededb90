"""The settings in a Stock Synthesis 3.30 data file, which say how its lists are to be read."""

from pathlib import Path
from typing import NamedTuple

from simtest.errors import InputError
from simtest.files.limits import MAX_YEARS
from simtest.files.tables.cells import folded
from simtest.importers.other_kinds import not_read
from simtest.importers.stock_synthesis.values import ValueStream, is_version_3_24

FISHERY, BYCATCH = 1, 2
_BIOMASS = 1


class DataFleet(NamedTuple):
    """A fishery or a survey."""

    kind: int
    is_season_long: bool
    catch_is_biomass: bool
    has_multiplier: bool
    name: str


class DataHead(NamedTuple):
    """All that comes before the catches."""

    first_year: int
    last_year: int
    months: list[float]  # in each season
    spawning_month: float
    sexes: int
    oldest_age: int
    areas: int
    fleets: list[DataFleet]


def read_head(text: str, path: Path) -> tuple[ValueStream, DataHead]:
    """The head, and the values that follow it."""
    if is_version_3_24(text):
        raise not_read(path, "a data file of Stock Synthesis 3.24 (ss_trans converts one to 3.30)")
    values = ValueStream(text, path)
    first = values.whole("the first year", 0, 9999)
    last = values.whole("the last year", first + 1, 9999)
    if last - first >= MAX_YEARS:
        raise InputError(f"{values.place}: more years than the limit of {MAX_YEARS:,}.")
    seasons = values.whole("the number of seasons", 1, 60)
    months = [values.number("the months in a season", 0.01, 12.1) for _ in range(seasons)]
    values.whole("the number of sub-seasons", 1)
    spawning_month = values.number("the month of spawning", 1, 13)
    sexes = max(values.whole("the number of sexes", -1, 2), 1)
    oldest = values.whole("the oldest age", 1)
    areas = values.whole("the number of areas", 1)
    fleets = _fleets(values)
    return values, DataHead(first, last, months, spawning_month, sexes, oldest, areas, fleets)


def _fleets(values: ValueStream) -> list[DataFleet]:
    fleets: list[DataFleet] = []
    for number in range(1, values.whole("the number of fleets", 1) + 1):
        kind = values.whole("a fleet's type", 1, 4)
        timing = values.number("a fleet's timing")
        values.whole("a fleet's area")
        units = values.whole("a fleet's units of catch")
        multiplier = values.whole("a fleet's catch multiplier flag")
        name = values.word("a fleet's name")
        if not folded(name) or folded(name) in (folded(fleet.name) for fleet in fleets):
            name = f"{name}_{number}"
        is_season_long = timing < 0 and kind in (FISHERY, BYCATCH)
        fleets.append(DataFleet(kind, is_season_long, units == _BIOMASS, multiplier != 0, name))
    for _ in range(6 * sum(fleet.kind == BYCATCH for fleet in fleets)):
        values.number("a setting of a bycatch fleet")
    return fleets


def read_index_settings(values: ValueStream, fleets: list[DataFleet]) -> list[tuple[int, int]]:
    """The units and the error type of each fleet's index, which follow the catches."""
    settings = []
    for number in range(1, len(fleets) + 1):
        values.whole(f"fleet {number} in the list of index units", 1, len(fleets))
        settings.append((values.whole("an index's units"), values.whole("an index's error type")))
        if values.line_goes_on():  # early releases of 3.30 have no such column
            values.number("an index's SD report flag")
    return settings


def read_discarders(values: ValueStream, fleets: list[DataFleet]) -> list[DataFleet]:
    """The fleets with data on discards, which follow the indices."""
    if not values.has_more():
        return []
    discarders = []
    for _ in range(values.whole("the number of fleets with discards", 0, len(fleets))):
        discarders.append(fleets[values.whole("a fleet with discards", 1, len(fleets)) - 1])
        values.number("the units of discards")
        values.number("the error type of discards")
    return discarders
