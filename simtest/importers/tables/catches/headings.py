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
from simtest.importers.tables.plain_names import (
    TOTAL_WORDS,
    is_no_weight,
    is_plain_catch,
    is_plain_total,
)
from simtest.importers.tables.sums import ROUNDING, is_sum, parts_summed, values_of

_NOT_FLEETS = {
    *("days", "hours", "trips", "vessels", "boats", "hooks", "hauls", "tows", "samples", "sets"),
    *("id", "row", "biomass", "ssb", "tsb", "tbiomass", "f", "recruits", "recruitment", "value"),
    *("n", "notes"),
}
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
    fleets = _possible_fleets(table)
    for total in headings:
        rest = [name for name in headings if name != total]
        parts = parts_summed(table, total, rest)
        parts = parts or parts_summed(table, total, [name for name in fleets if name != total])
        if twice := [name for name in rest if name in parts]:
            raise InputError(
                f"--catch: '{total}' is the sum of {', '.join(parts)}, so {twice[0]} would count "
                "twice. Name the total alone, or its parts."
            )
    totals = [name for name in headings if is_plain_total(name)]
    if totals and len(headings) > 1:
        return Catch(
            headings,
            warning=f"{table.source}: '{totals[0]}' is added to the other columns that --catch "
            "names. If it holds them already, they count twice.",
        )
    return Catch(headings)


def _possible_fleets(table: Table) -> list[str]:
    """The columns of numbers that nothing shows to be other than a catch in weight."""
    numeric = [name for name in columns.data_columns(table) if table.holds_numbers(name)]
    role = roles.roles_in(table, numeric)
    return [
        name
        for name in numeric
        if roles.could_be_catch(name) and not _is_no_fleet(name)
        # "Rec" is recreational as often as recruitment.
        if role.get(name, roles.CATCHES) == roles.CATCHES or folded(without_unit(name)) == "rec"
        if (values := values_of(table, [name])).any() and np.median(values) >= 0
    ]


def doubts_of_catch(table: Table, catch: Catch, indices: Sequence[str]) -> list[str]:
    """Warnings that a catch which the user did not name may be only a part, or no weight."""
    heading, whole = catch.headings[0], values_of(table, catch.headings).sum(axis=0)
    is_one = len(catch.headings) == 1
    used = {*catch.headings, *catch.parts, *map(table.heading, indices)}
    left = [name for name in _possible_fleets(table) if name not in used]
    if is_one and is_plain_total(heading):
        left = [name for name in left if columns.words_of(name) & {"discards", "discard"}]
    elif is_one and _is_headed_catch(heading):
        # Beside the catch, what is always larger is no further fleet, unless it is called a catch.
        left = [n for n in left if roles.role_by_name(n) or (values_of(table, [n]) <= whole).any()]
    doubts = []
    is_settled = bool(left or catch.parts or catch.warning) or not is_one
    if left:
        names = ", ".join(f"{name} (hidden)" if name in table.hidden else name for name in left)
        taken = f"'{heading}' alone" if is_one else " + ".join(catch.headings)
        doubts.append(f"{table.source}: the catch is {taken}, without {names}. {_REMEDY}")
    if is_no_weight(heading):
        doubts.append(
            f"{table.source}: '{heading}' is taken for the catch, but does not seem to be a "
            "weight. Name the catch in weight with --catch."
        )
    elif not (is_settled or is_plain_catch(heading)) and columns.names_a_catch(heading):
        doubts.append(
            f"{table.source}: it is a guess that '{heading}' is the whole catch. {_REMEDY}"
        )
    return doubts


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
    found = _plain_sum(table, fleets)
    return _guessed(table, found) if found else None


def _guessed(table: Table, found: Catch) -> Catch:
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
    named = [name for name in possible if columns.names_a_catch(name)]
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
    weights = [name for name in fleets if _is_bare_weight(name)]
    if len(weights) == 1 and all(map(is_no_weight, named)) and (named or is_catch_file or is_jabba):
        return _guessed(table, Catch(weights)) if named else Catch(weights)
    named = [name for name in named if not is_no_weight(name)] or named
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
        totals = [name for name in fleets if name not in named and is_plain_total(name)]
        if found := _total(table, named + totals):
            return found
        raise _unclear(table, named, "none is the sum of the others")
    return _one_column(table, named[0], named, fleets) if named else None


def _is_bare_weight(heading: str) -> bool:
    """Whether it is like "Tonnes" or "Weight (t)"."""
    name = without_unit(heading)
    return (len(name) > 2 and bool(tonnes_in(name))) or (
        folded(name) in ("weight", "wt", "live_weight") and bool(tonnes_in(unit_of(heading)))
    )


def _is_headed_catch(heading: str) -> bool:
    return folded(without_unit(heading)) in ("catch", "catches")


def _is_no_fleet(heading: str) -> bool:
    words = columns.words_of(heading)
    return is_no_weight(heading) or (bool(words) and words <= _NOT_FLEETS)


def _unclear(table: Table, headings: list[str], reason: str) -> InputError:
    return InputError(
        f"{table.source}: several columns could be the catch: {', '.join(headings)}; {reason}. "
        "Name the total with --catch, or give --catch for each column that adds to it."
    )


def _plain_sum(table: Table, headings: list[str]) -> Catch | None:
    """The column that is both headed like "Total" and the sum of the others."""
    for total in filter(is_plain_total, headings):
        rest = [name for name in headings if name != total]
        if len(rest) > 1 and is_sum(values_of(table, [total])[0], values_of(table, rest)):
            return Catch([total], tuple(rest))
    return None


def _one_column(table: Table, heading: str, named: list[str], fleets: list[str]) -> Catch:
    """The column that is named as the catch, or else the one that is its sum with others."""
    others = [name for name in fleets if name != heading]
    for rivals in ([name for name in others if name in named], others):
        if parts := parts_summed(table, heading, rivals):
            return Catch([heading], tuple(parts))
    if _is_headed_catch(heading):
        within = _landed_and_discarded(table, values_of(table, [heading])[0], others)
        return Catch([heading], tuple(within))
    if heading in fleets and (found := _plain_sum(table, fleets)):
        return found
    for total in others:
        parts = parts_summed(table, total, [name for name in fleets if name != total])
        if heading in parts:
            return _guessed(table, Catch([total], tuple(parts)))
    return Catch([heading])


def _landed_and_discarded(table: Table, catch: Floats, headings: list[str]) -> list[str]:
    """The columns of landings and of discards, if the catch is large enough to hold them."""
    landed = [name for name in headings if columns.words_of(name) & {"landings", "landing"}]
    discarded = [name for name in headings if "discards" in columns.words_of(name)]
    for parts in (landed[:1] + discarded, landed[:1]) if landed else ():
        fits = (values_of(table, parts).sum(axis=0) <= catch * (1 + ROUNDING)) | (catch == 0)
        if fits.all():
            return list(dict.fromkeys(landed + parts))
    return []


def _total(table: Table, headings: list[str]) -> Catch | None:
    """The column that is the sum of the others, or else is named so and is never below one."""
    values = values_of(table, headings)
    by_name = []
    for at, heading in enumerate(headings):
        parts, rest = np.delete(values, at, axis=0), (*headings[:at], *headings[at + 1 :])
        off = ~np.isclose(parts.sum(axis=0), values[at], rtol=ROUNDING, atol=0)
        warning = ""
        if rest and off.any():
            warning = (
                f"{table.place(int(np.argmax(off)), heading)}: this column is taken as the whole "
                f"catch, though here it is not the sum of {', '.join(rest)}. Check it."
            )
        if is_sum(values[at], parts):
            return Catch([heading], rest, warning)
        if is_plain_total(heading) and (values[at] * (1 + ROUNDING) >= parts).all():
            by_name.append(Catch([heading], rest, warning))
    return by_name[0] if len(by_name) == 1 else None


def _summed(table: Table, fleets: list[str]) -> Catch:
    if len(fleets) == 1:
        return Catch(fleets)
    if not _share_a_unit(fleets):
        raise _unclear(table, fleets, "they are not in one unit")
    values = values_of(table, fleets)
    for at, name in enumerate(fleets):
        others = np.delete(values, at, axis=0)
        runs = [values[start:at] for start in range(at - 1)]
        runs += [values[at + 1 : end] for end in range(at + 3, len(fleets) + 1)]
        if (
            is_plain_total(name)
            or (columns.words_of(name) & TOTAL_WORDS and (values[at] >= others).all())
            or (values[at].any() and (values[at] == others).all(axis=1).any())
            or any(is_sum(values[at], run) for run in runs)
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
