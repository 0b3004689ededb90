"""A draft from a user's tables: one wide table, catches beside surveys, or JABBA's three files."""

from collections.abc import Sequence

import numpy as np

from simtest.errors import InputError
from simtest.files.tables.cells import folded, without_unit
from simtest.files.tables.table import Table
from simtest.files.tables.units import conversion, unit_of
from simtest.importers.choices import InitChoices, check_found
from simtest.importers.draft import Draft
from simtest.importers.other_kinds import LAYOUTS, not_read
from simtest.importers.tables import columns, roles
from simtest.importers.tables.catches import (
    Catch,
    bare_total,
    chosen_catch,
    doubts_of_catch,
    find_catch,
)
from simtest.importers.tables.jabba import add_jabba, values_and_errors
from simtest.importers.tables.long import add_long
from simtest.importers.tables.series import doubts_of_codes, doubts_of_twins
from simtest.importers.tables.stocks import check_one_stock, rows_of_stock
from simtest.importers.tables.wide import add_wide
from simtest.stock_files.years import catches, spans, yearly_catch


def draft_from_tables(tables: Sequence[Table], choices: InitChoices) -> Draft:
    """Gather the catches and indices of some tables, given in any order."""
    if len(tables) == 1 and not choices.catch:
        _refuse_stacked(tables[0])
    tables = [table.renamed({columns.year_column(table): "year"}) for table in tables]
    if choices.stock is not None:
        tables = rows_of_stock(tables, choices.stock)
    warnings = [warning for table in tables for warning in check_one_stock(table)]
    _check_choices(tables, choices)
    long = [t for t in tables if columns.long_columns(t) and not any(map(t.has, choices.catch))]
    wide = [table for table in tables if table not in long]
    efforts = [table for table in wide if _is_effort(table, wide)]
    wide = [table for table in wide if table not in efforts]
    jabba = values_and_errors(wide) if len(wide) == 3 else None
    wide = [table for table in wide if table not in (jabba or ())]
    catch_table, catch = _find_catch(wide, tables, choices.catch, is_jabba=bool(jabba))
    for name in choices.index:
        is_elsewhere = long or any(t.has(name) for t in tables if t is not catch_table)
        if catch_table.heading(name) in catch.headings and not is_elsewhere:
            raise InputError(f"--index: '{name}' is the catch, or a part of it. See --catch.")
    parts = [name for name in catch.parts if name not in map(catch_table.heading, choices.index)]
    catch = catch._replace(parts=tuple(parts))
    draft = _draft_of_catch(catch_table, catch)
    draft.is_long = bool(long)
    draft.warnings += warnings
    draft.notes += [f"Left out, being effort: {table.source}." for table in efforts]
    for table in tables:
        draft.notes += _notes_on(table)
        draft.warnings += table.guesses
    if jabba:
        add_jabba(draft, *jabba, choices.index)
    for table in long:
        add_long(draft, table, choices.index)
    for table in wide:
        taken = [*catch.headings, *catch.parts] if table is catch_table else []
        may_guess = table is not catch_table or len(tables) == 1
        add_wide(draft, table, taken, choices.index, may_guess=may_guess)
    if not choices.catch:
        names = [
            index.name for index in draft.indices if index.places[0].startswith(catch_table.source)
        ]
        draft.warnings += doubts_of_catch(catch_table, catch, names)
    if not choices.index:
        draft.warnings += doubts_of_twins(draft)
    if any(not np.isnan(index.time).all() for index in draft.indices):
        draft.is_long = True
    return draft


def _is_effort(table: Table, wide: list[Table]) -> bool:
    """Whether it is titled "Effort", and its columns are the fleets of other tables."""
    others = [other for other in wide if other is not table]
    return roles.role_of_label(columns.title_of(table)) == roles.EFFORT and all(
        any(other.has(name) for other in others) for name in columns.data_columns(table)
    )


def _refuse_stacked(table: Table) -> None:
    """Refuse a table whose one column of values has catches in some rows, and indices in others."""
    if any(columns.words_of(heading) & set(columns.CATCH) for heading in table.columns):
        return
    for heading in table.columns:
        if table.columns.count(heading) == 1 and not table.holds_numbers(heading):
            labels = {folded(without_unit(text)) for text in table.texts(heading)}
            is_catch = [label in ("c", "ct") or label in columns.CATCH for label in labels]
            if 1 < len(labels) <= len(table) / 2 and any(is_catch) and not table.has("ct"):
                kind = (
                    f"a long format such as SPiCT's, with catches and indices told apart by "
                    f"column '{heading}'"
                )
                raise not_read(table.source, kind)


def _check_choices(tables: Sequence[Table], choices: InitChoices) -> None:
    sources = ", ".join(table.source for table in tables)
    headings = [name for table in tables for name in columns.data_columns(table)]
    check_found("catch", choices.catch, [*headings, *map(without_unit, headings)], sources)
    names = []
    for table in tables:
        if long := columns.long_columns(table):
            names += table.texts(long[0])
        else:
            own = columns.data_columns(table)
            names += [*own, *map(without_unit, own)]
    check_found("index", choices.index, list(dict.fromkeys(names)), sources)


def _find_catch(
    wide: list[Table], tables: Sequence[Table], chosen: Sequence[str], *, is_jabba: bool
) -> tuple[Table, Catch]:
    found = []
    for table in wide:
        is_catch_file = len(tables) > 1 and columns.is_titled(table, columns.CATCH)
        if chosen:
            catch = chosen_catch(table, chosen)
        else:
            catch = find_catch(table, is_catch_file=is_catch_file, is_jabba=is_jabba)
        if catch:
            found.append((table, catch))
    if not found and not chosen:
        found = [(table, catch) for table in wide if (catch := bare_total(table))]
    if chosen:  # fleets may go by the same names in a file of catch rates
        found = [pair for pair in found if columns.is_titled(pair[0], columns.CATCH)] or found
    if len(found) > 1:
        raise InputError(
            f"{found[0][0].source} and {found[1][0].source} both have catches. Give the files of "
            "one stock, with its catches in one of them."
        )
    if found:
        return found[0]
    sources = ", ".join(table.source for table in tables)
    if chosen:
        raise InputError(f"--catch: no one table of yearly catches has {', '.join(chosen)}.")
    headings = ", ".join(name for table in wide for name in table.columns[:12])
    raise InputError(
        f"{sources}: there is no column 'catch'{' among ' + headings if headings else ''}. Name "
        f"the column of yearly catches with --catch, or give the file that has it too.\n{LAYOUTS}"
    )


def _draft_of_catch(table: Table, catch: Catch) -> Draft:
    parts = np.array([catches(table, heading) for heading in catch.headings])
    is_blank = np.isnan(parts)
    total = np.where(is_blank.all(axis=0), np.nan, np.nansum(parts, axis=0))
    if table.select(~np.isnan(total)).has_decimal_years("year"):
        kind = "a table of catches by season, as SPiCT takes them (add up each year's)"
        raise not_read(table.source, kind)
    years, total, rows, notes, _ = yearly_catch(table, total, catch.headings[0])
    draft = Draft(years, total, _catch_unit(catch.headings), notes=notes)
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


def _notes_on(table: Table) -> list[str]:
    notes = [note for note in table.notes if note not in table.guesses]
    used = {table.heading("year"), *columns.data_columns(table)}
    if others := [name for name in table.year_columns() if name not in used]:
        notes.append(
            f"The years of {table.source} are those in '{table.heading('year')}', not "
            f"in {', '.join(others)}."
        )
    labels = [text for name in columns.long_columns(table) or () for text in table.texts(name)]
    if table.code_page and not "".join([*table.columns, *labels]).isascii():
        notes.append(f"{table.source} was read in the code page {table.code_page}.")
    return notes
