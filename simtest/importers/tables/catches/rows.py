"""Catches as a database gives them: several rows a year, and a column of units."""

from collections.abc import Sequence

import numpy as np

from simtest.engine.arrays import Floats
from simtest.errors import InputError
from simtest.files.tables.cells import folded, without_unit
from simtest.files.tables.table import Table
from simtest.files.tables.units import conflict, tonnes_in, unit_of
from simtest.importers.tables import columns, roles
from simtest.importers.tables.plain_names import TOTAL_WORDS, is_no_weight
from simtest.importers.tables.series import doubts_of_codes
from simtest.importers.tables.sums import is_sum
from simtest.stock_files.years import catches, labels_of, spans

_FLEETS = ("fleet", "gear", "fishery", "sector", "metier", "country", "flag")


def unit_in_rows(table: Table, catch: str) -> str:
    """The mass that a column of units gives the catch, if any. Rows that differ are refused."""
    beside = table.columns[table.columns.index(table.heading(catch)) + 1 :][:1]
    own = columns.first_of(table, ("catch_unit", "catch_units"))
    column = own or columns.first_of(table, ("unit", "units"))
    if column is None:
        return ""
    is_alone = not any(table.holds_numbers(h) for h in columns.data_columns(table) if h != catch)
    if not (own or is_alone or column in beside):
        return ""
    units = table.texts(column)
    first = next(filter(tonnes_in, units), "")
    table.refuse(
        np.array([conflict(unit, first) for unit in units], dtype=bool),
        column,
        f"this catch is in {{}}, and others are in {first}. Convert them to one unit.",
    )
    return first


def with_yearly_catches(table: Table, chosen: Sequence[str], warnings: list[str]) -> list[Table]:
    """A table with several rows of catch a year, as one of yearly catches and any of its indices.

    Any other table is left as it is.
    """
    numeric = [name for name in columns.data_columns(table) if table.holds_numbers(name)]
    found = [name for name in numeric if _is_catch(table, name)]
    is_dated = table.filled("year").all() and not table.has_decimal_years("year")
    if len(found) != 1 or not is_dated or not {*map(table.heading, chosen)} <= {*found}:
        return [table]
    heading, fleet = found[0], columns.first_of(table, _FLEETS)
    if len(set(table.texts("year"))) == len(table):
        return [table]
    rest = table.without(heading)
    long = columns.long_columns(rest)
    roles_beside = {roles.role_by_name(name) for name in numeric if name not in (heading, fleet)}
    if roles.CATCHES in roles_beside or not (long or roles_beside <= {roles.EFFORT, roles.ERROR}):
        return [table]
    if fleet is not None:
        total = _over_fleets(table, heading, fleet, warnings)
    else:
        total = _repeated(table, heading) if long else None
    if total is None:
        return [table]
    warnings += doubts_of_codes(table, heading)
    unit = unit_in_rows(table.select(table.filled(heading)), heading) or unit_of(heading)
    title = without_unit(heading) if chosen or columns.names_a_catch(heading) else "catch"
    first_rows = np.unique(table.years("year"), return_index=True)[1].tolist()
    yearly = table.totals(f"{title} ({unit})" if unit else title, first_rows, total)
    return [yearly, rest] if long else [yearly]


def _repeated(table: Table, heading: str) -> Floats | None:
    """Each year's catch, if all its rows that give one agree, as when it stands by each survey."""
    years, year_at = np.unique(table.years("year"), return_inverse=True)
    given, total = catches(table, heading), np.full(len(years), np.nan)
    np.fmax.at(total, year_at, given)
    return None if (given < total[year_at]).any() else total


def _over_fleets(table: Table, heading: str, fleet: str, warnings: list[str]) -> Floats | None:
    """Each year's sum, if no fleet has two rows in a year."""
    labels = labels_of(table, fleet)
    years, year_at = np.unique(table.years("year"), return_inverse=True)
    fleets, fleet_at = np.unique([folded(label) for label in labels], return_inverse=True)
    if len(set(zip(year_at, fleet_at, strict=True))) < len(table):
        return None
    parts = np.full((len(fleets), len(years)), np.nan)
    parts[fleet_at, year_at] = catches(table, heading)
    fishes = ~np.isnan(parts).all(axis=1)
    names = [labels[int(np.argmax(fleet_at == at))] for at in np.flatnonzero(fishes)]
    parts = parts[fishes]
    if len(names) > 1:
        if _repeated(table, heading) is not None and (np.isfinite(parts).sum(axis=0) > 1).any():
            raise InputError(
                f"{table.source}: every '{fleet}' has the same '{heading}' in each year. If that "
                "is the whole catch, keep it in one row of each year."
            )
        _refuse_totals(table, fleet, names, np.nan_to_num(parts))
        warnings.append(
            f"{table.source}: each year's catch is the sum of its rows, one for each '{fleet}': "
            f"{', '.join(names)}. Remove the rows of any that is not a part of the catch."
        )
    has_any = ~np.isnan(parts).all(axis=0)
    for name, part in zip(names, parts, strict=True):
        if missing := spans(years[np.isnan(part) & has_any].tolist()):
            warnings.append(f"{table.source}: {name} has no catch in {missing}, and 0 is taken.")
    return np.where(has_any, np.nansum(parts, axis=0), np.nan)


def _is_catch(table: Table, heading: str) -> bool:
    if columns.names_a_catch(heading):
        return roles.could_be_catch(heading) and not is_no_weight(heading)
    is_bare = folded(without_unit(heading)) in ("value", "weight") or bool(tonnes_in(heading))
    title = columns.title_of(table)
    return is_bare and columns.names_a_catch(title) and roles.could_be_catch(title)


def _refuse_totals(table: Table, fleet: str, names: list[str], parts: Floats) -> None:
    for at, name in enumerate(names):
        if columns.words_of(name) & TOTAL_WORDS or is_sum(parts[at], np.delete(parts, at, axis=0)):
            raise InputError(
                f"{table.source}: the rows of '{name}' in column '{fleet}' may hold the catch of "
                "the others. Keep only those rows, or only the others."
            )
