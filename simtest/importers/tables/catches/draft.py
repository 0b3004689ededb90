"""The yearly catch in the columns that were found to hold it, and what is doubtful in them."""

import numpy as np

from simtest.files.tables.cells import folded
from simtest.files.tables.table import Table
from simtest.files.tables.units import conversion, unit_of
from simtest.importers.draft import Draft
from simtest.importers.other_kinds import not_read
from simtest.importers.tables.catches.headings import Catch
from simtest.importers.tables.catches.rows import unit_in_rows
from simtest.importers.tables.series import doubts_of_codes
from simtest.stock_files.years import catches, spans, yearly_catch


def draft_of_catch(table: Table, catch: Catch) -> Draft:
    """The years and their catch, with no index yet."""
    parts = np.array([catches(table, heading) for heading in catch.headings])
    is_blank = np.isnan(parts)
    total = np.where(is_blank.all(axis=0), np.nan, np.nansum(parts, axis=0))
    if table.select(~np.isnan(total)).has_decimal_years("year"):
        kind = "a table of catches by season, as SPiCT takes them (add up each year's)"
        raise not_read(table.source, kind)
    years, total, rows, notes, _ = yearly_catch(table, total, catch.headings[0])
    unit = _catch_unit(catch.headings) or unit_in_rows(
        table.select(~is_blank.all(axis=0)), catch.headings[-1]
    )
    draft = Draft(years, total, unit, notes=notes)
    if catch.warning:
        draft.warnings.append(catch.warning)
    for heading, blank in zip(catch.headings, is_blank[:, rows], strict=True):
        draft.warnings += doubts_of_codes(table, heading)
        if blank.any():
            draft.warnings.append(
                f"{table.source}: '{heading}' is empty in {spans(years[blank].tolist())}, and is "
                "taken as 0. If it was not, the catch is too low."
            )
    if catch.parts and total[-1] == 0 and not any(table.filled(h)[rows[-1]] for h in catch.parts):
        draft.warnings.append(
            f"{table.place(int(rows[-1]), catch.headings[0])}: this 0 is the sum of empty cells. "
            "If the year has no catch yet, clear it."
        )
    is_outside = ~np.isin(np.arange(len(table)), rows) & table.filled("year")
    for heading in catch.parts:
        if (has_some := is_outside & table.filled(heading)).any():
            when = spans(map(int, table.select(has_some).decimal_years("year")))
            draft.warnings.append(
                f"{table.source}: {when} left out: '{catch.headings[0]}' is empty there, though "
                f"'{heading}' is not. Fill it in, or name the catch with --catch."
            )
    if [folded(heading) for heading in catch.headings] != ["catch"]:
        draft.notes.append(f"The catch is {' + '.join(catch.headings)} in {table.source}.")
    if catch.parts:
        draft.notes.append(
            f"Left out, being parts of {catch.headings[0]}: {', '.join(catch.parts)}."
        )
    return draft


def _catch_unit(headings: list[str]) -> str:
    """Brackets may name a fleet, as in "Catch (trawl)", and then hold no unit."""
    units = [unit_of(heading) for heading in headings if unit_of(heading)]
    is_shared = bool(units) and all(conversion(unit, units[0]) == 1 for unit in units)
    return units[0] if is_shared and folded(units[0]) not in ("all", "total") else ""
