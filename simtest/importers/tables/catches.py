"""Which columns hold the catch, when there may be one for each fleet and one for their total."""

from typing import NamedTuple

import numpy as np

from simtest.engine.arrays import Floats
from simtest.errors import InputError
from simtest.files.tables.cells import folded, without_unit
from simtest.files.tables.table import Table
from simtest.files.tables.units import conversion, tonnes_in, unit_of
from simtest.importers.tables import columns

_TOTAL_WORDS = {"total", "totals", "tot", "all", "sum", "overall", "combined"}
_PLAIN_WORDS = {*_TOTAL_WORDS, *columns.CATCH, "grand", "fleets", "gears", "t", "kg", "tonnes"}
_NOT_FLEETS = {
    *("days", "hours", "trips", "vessels", "boats", "hooks", "hauls", "tows", "samples", "sets"),
    *("id", "row", "biomass", "ssb", "recruits", "recruitment", "value", "n", "notes"),
}
# A total and its parts are rounded apart.
_ROUNDING = 0.01


class Catch(NamedTuple):
    """The columns that add up to the catch, and what the user should check."""

    headings: list[str]
    parts: tuple[str, ...] = ()  # columns that a total holds already
    warning: str = ""


def find_catch(table: Table, *, is_catch_file: bool, is_jabba: bool) -> Catch | None:
    """The catch of a table. In a file of catches, a fleet's column may have any name."""
    numeric = [name for name in columns.data_columns(table) if table.holds_numbers(name)]
    possible = [name for name in numeric if columns.could_be_catch(name)]
    named = [
        name
        for name in columns.data_columns(table)
        if columns.words_of(name) & set(columns.CATCH)
        and (name in possible or folded(without_unit(name)) == "catch")
    ]
    fleets = [name for name in possible if not _is_no_fleet(name)] or possible
    named = [name for name in named if not _is_a_count(name)] or named
    plain = [name for name in named if folded(without_unit(name)) == "catch"]
    exact = [name for name in plain if folded(name) == "catch"] or plain
    if len(exact) == 1 and (not unit_of(exact[0]) or tonnes_in(unit_of(exact[0]))):
        return _one_column(table, exact[0], named, fleets)
    if fleets and (is_jabba or (is_catch_file and (not named or named == fleets))):
        surveys = [name for name in numeric if columns.words_of(name) == {"survey"}]
        found = _total(table, fleets + surveys) if surveys else None
        found = found if found and not found.warning else _total(table, fleets)
        if not found and surveys and len(fleets) > 1:
            raise _unclear(table, fleets + surveys, f"'{surveys[0]}' may be a catch or an index")
        return found or _summed(table, fleets)
    if len(named) > 1:
        totals = [name for name in fleets if name not in named and _is_plain_total(name)]
        if found := _total(table, named + totals):
            return found
        raise _unclear(table, named, "none is the sum of the others")
    return _one_column(table, named[0], named, fleets) if named else None


def _is_a_count(heading: str) -> bool:
    return bool({*columns.words_of(heading), folded(unit_of(heading))} & {"number", "numbers"})


def _is_no_fleet(heading: str) -> bool:
    words = columns.words_of(heading)
    return _is_a_count(heading) or (bool(words) and words <= _NOT_FLEETS)


def _is_plain_total(heading: str) -> bool:
    """Whether it is like "Total catch" or "Catch (all)". "Total_rec" may be one fleet's."""
    words = columns.words_of(heading)
    return bool((words | {folded(unit_of(heading))}) & _TOTAL_WORDS) and words <= _PLAIN_WORDS


def _unclear(table: Table, headings: list[str], reason: str) -> InputError:
    return InputError(
        f"{table.source}: several columns could be the catch: {', '.join(headings)}; {reason}. "
        "Put the total in a column headed 'catch'."
    )


def _values(table: Table, headings: list[str]) -> Floats:
    """[column, row], with 0 for what is missing or cannot be read."""
    return np.nan_to_num(
        [
            table.numbers(name) if columns.is_readable(table, name) else np.zeros(len(table))
            for name in headings
        ]
    )


def _is_sum(total: Floats, parts: Floats) -> bool:
    """In most years, so that a slip in one does not make a total into a fleet."""
    agrees = np.isclose(parts.sum(axis=0), total, rtol=_ROUNDING, atol=0)
    is_shared = (parts > 0).sum(axis=0) > 1
    return bool(2 * np.sum(agrees & is_shared) > is_shared.sum())


def _one_column(table: Table, heading: str, named: list[str], fleets: list[str]) -> Catch:
    """The column that is named as the catch, with a warning if others seem to add to it."""
    others = [name for name in fleets if name != heading]
    rivals = [name for name in others if name in named]
    catch = _values(table, [heading])[0]
    for parts in (rivals, others):
        if len(parts) > 1 and _is_sum(catch, _values(table, parts)):
            return Catch([heading], tuple(parts))
    rivals += [n for n in others if n not in named and columns.words_of(n) & {"discards", "total"}]
    if not rivals or _is_plain_total(heading):
        return Catch([heading])
    return Catch(
        [heading],
        warning=f"{table.source}: the catch is '{heading}' alone, without {', '.join(rivals)}. "
        "If that is not all of it, put the total in a column headed 'catch' and run init again.",
    )


def _total(table: Table, headings: list[str]) -> Catch | None:
    """The column that is the sum of the others, or else is named so and is never below one."""
    values = _values(table, headings)
    by_name = []
    for at, heading in enumerate(headings):
        parts, rest = np.delete(values, at, axis=0), (*headings[:at], *headings[at + 1 :])
        off = ~np.isclose(parts.sum(axis=0), values[at], rtol=_ROUNDING, atol=0)
        warning = ""
        if rest and off.any():
            warning = (
                f"{table.place(int(np.argmax(off)), heading)}: this column is taken as the whole "
                f"catch, though here it is not the sum of {', '.join(rest)}. Check it."
            )
        if _is_sum(values[at], parts):
            return Catch([heading], rest, warning)
        if _is_plain_total(heading) and (values[at] * (1 + _ROUNDING) >= parts).all():
            by_name.append(Catch([heading], rest, warning))
    return by_name[0] if len(by_name) == 1 else None


def _summed(table: Table, fleets: list[str]) -> Catch:
    if len(fleets) == 1:
        return Catch(fleets)
    units = [unit_of(name) for name in fleets if unit_of(name)]
    units += filter(tonnes_in, (folded(name).rpartition("_")[2] for name in fleets))
    masses = [unit for unit in units if tonnes_in(unit)]
    if masses and any(conversion(unit, masses[0]) != 1 for unit in units):
        raise _unclear(table, fleets, "they are not in one unit")
    values = _values(table, fleets)
    for at, name in enumerate(fleets):
        others = np.delete(values, at, axis=0)
        runs = [values[start:at] for start in range(at - 1)]
        runs += [values[at + 1 : end] for end in range(at + 3, len(fleets) + 1)]
        if (
            _is_plain_total(name)
            or (columns.words_of(name) & _TOTAL_WORDS and (values[at] >= others).all())
            or (values[at].any() and (values[at] == others).all(axis=1).any())
            or any(_is_sum(values[at], run) for run in runs)
        ):
            raise _unclear(table, fleets, f"'{name}' may hold some of the others")
    return Catch(
        fleets,
        warning=f"{table.source}: the catch is the sum of {', '.join(fleets)}. If one is not a "
        "fleet's catch, put the total in a column headed 'catch' and run init again.",
    )
