"""Which columns hold the catch, when there may be one for each fleet and one for their total."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simtest.engine.arrays import Floats
from simtest.errors import InputError
from simtest.files.tables.cells import folded, without_unit
from simtest.files.tables.table import Table
from simtest.files.tables.units import conversion, tonnes_in, unit_of
from simtest.importers.tables import columns, roles

_TOTAL_WORDS = {"total", "totals", "tot", "all", "sum", "overall", "combined"}
_PLAIN_WORDS = {*_TOTAL_WORDS, *columns.CATCH, "grand", "fleets", "gears", "t", "kg", "tonnes"}
_NOT_FLEETS = {
    *("days", "hours", "trips", "vessels", "boats", "hooks", "hauls", "tows", "samples", "sets"),
    *(
        "id",
        "row",
        "biomass",
        "ssb",
        "tsb",
        "tbiomass",
        "f",
        "recruits",
        "recruitment",
        "value",
        "n",
        "notes",
    ),
}
# A total and its parts are rounded apart.
_ROUNDING = 0.01
_REMEDY = "If that is wrong, run init again with --catch for each column that adds to the catch."


class Catch(NamedTuple):
    """The columns that add up to the catch, and what the user should check."""

    headings: list[str]
    parts: tuple[str, ...] = ()  # columns that a total holds already
    warning: str = ""


def chosen_catch(table: Table, chosen: Sequence[str]) -> Catch | None:
    """The columns that the user has named, if this table has them all."""
    if not all(map(table.has, chosen)):
        return None
    headings = list(dict.fromkeys(map(table.heading, chosen)))
    if not _share_a_unit(headings):
        raise InputError(
            f"--catch: {', '.join(headings)} are not in one unit, and cannot be added."
        )
    return Catch(headings)


def find_catch(table: Table, *, is_catch_file: bool, is_jabba: bool) -> Catch | None:
    """The catch of a table. In a file of catches, a fleet's column may have any name."""
    headings = columns.data_columns(table)
    shown = [name for name in headings if name not in table.hidden]
    if (found := _find(table, shown, is_catch_file, is_jabba)) or shown == headings:
        return found
    if found := _find(table, headings, is_catch_file, is_jabba):
        warning = f"{table.source}: the catch is read from a hidden column. {found.warning}"
        return found._replace(warning=warning.strip())
    return None


def bare_total(table: Table) -> Catch | None:
    """A column such as "Total" that is the sum of others, where no heading speaks of a catch."""
    fleets = [
        name
        for name in columns.data_columns(table)
        if table.holds_numbers(name) and roles.could_be_catch(name) and not _is_no_fleet(name)
    ]
    if not (found := _plain_sum(table, fleets)):
        return None
    return found._replace(
        warning=f"{table.source}: it is a guess that '{found.headings[0]}' is the catch. {_REMEDY}"
    )


def _find(table: Table, headings: list[str], is_catch_file: bool, is_jabba: bool) -> Catch | None:
    numeric = [name for name in headings if table.holds_numbers(name)]
    role = roles.roles_in(table, numeric)
    possible = [
        name
        for name in numeric
        if roles.could_be_catch(name) and role.get(name) not in roles.NEVER_A_CATCH
    ]
    named = [name for name in possible if columns.words_of(name) & set(columns.CATCH)]
    named = named or [name for name in possible if folded(without_unit(name)) == "ct"]  # CMSY's
    # A column headed "catch" that holds something else is to be refused, and not passed over.
    named += [
        name
        for name in headings
        if folded(without_unit(name)) == "catch"
        and name not in named
        and (table.filled(name).any() or not named)
    ]
    fleets = [name for name in possible if not _is_no_fleet(name)] or possible
    named = [name for name in named if not _is_a_count(name)] or named
    plain = [name for name in named if folded(without_unit(name)) == "catch"]
    plain = plain or [name for name in named if folded(without_unit(name)) == "catches"]
    exact = [name for name in plain if not unit_of(name)] or plain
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
        "Name the total with --catch, or give --catch for each column that adds to it."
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
    is_shared = (parts > 0).sum(axis=0) > 1
    if not is_shared.any():
        return False
    misfit = np.abs(parts.sum(axis=0) - total)
    # A fleet that takes nearly all is nearly the sum of the total and the rest, but not as nearly.
    if_swapped = np.abs(parts.sum(axis=0) + total - 2 * parts.max(axis=0))
    agrees = (misfit <= _ROUNDING * total) & (misfit <= if_swapped)
    return bool(2 * np.sum(agrees & is_shared) > is_shared.sum())


def _plain_sum(table: Table, headings: list[str]) -> Catch | None:
    """The column that is both headed like "Total" and the sum of the others."""
    for total in filter(_is_plain_total, headings):
        rest = [name for name in headings if name != total]
        if len(rest) > 1 and _is_sum(_values(table, [total])[0], _values(table, rest)):
            return Catch([total], tuple(rest))
    return None


def _one_column(table: Table, heading: str, named: list[str], fleets: list[str]) -> Catch:
    """The column that is named as the catch, with a warning if others seem to add to it."""
    others = [name for name in fleets if name != heading]
    rivals = [name for name in others if name in named]
    catch = _values(table, [heading])[0]
    for parts in (rivals, others):
        if len(parts) > 1 and _is_sum(catch, _values(table, parts)):
            return Catch([heading], tuple(parts))
    is_plain = folded(without_unit(heading)) in ("catch", "catches")
    if not is_plain and heading in fleets and (found := _plain_sum(table, fleets)):
        return found
    rivals += [n for n in others if n not in named and columns.words_of(n) & {"discards", "total"}]
    within = _landed_and_discarded(table, catch, rivals) if is_plain else []
    rivals = [name for name in rivals if name not in within]
    if not rivals or _is_plain_total(heading):
        return Catch([heading], tuple(within))
    warning = f"{table.source}: the catch is '{heading}' alone, without {', '.join(rivals)}. "
    return Catch([heading], tuple(within), warning + _REMEDY)


def _landed_and_discarded(table: Table, catch: Floats, headings: list[str]) -> list[str]:
    """The columns of landings and of discards, if the catch is large enough to hold them."""
    landed = [name for name in headings if columns.words_of(name) & {"landings", "landing"}]
    discarded = [name for name in headings if "discards" in columns.words_of(name)]
    for parts in (landed[:1] + discarded, landed[:1]) if landed else ():
        fits = (_values(table, parts).sum(axis=0) <= catch * (1 + _ROUNDING)) | (catch == 0)
        if fits.all():
            return list(dict.fromkeys(landed + parts))
    return []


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
    if not _share_a_unit(fleets):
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
        warning=f"{table.source}: the catch is the sum of {', '.join(fleets)}. {_REMEDY}",
    )


def _share_a_unit(headings: list[str]) -> bool:
    units = [unit_of(name) for name in headings if unit_of(name)]
    units += filter(tonnes_in, (folded(name).rpartition("_")[2] for name in headings))
    masses = [unit for unit in units if tonnes_in(unit)]
    return not masses or all(conversion(unit, masses[0]) == 1 for unit in units)
