"""A draft from a user's tables: one wide table, catches beside surveys, or JABBA's three files."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simtest.errors import InputError
from simtest.files.tables.cells import folded, without_unit
from simtest.files.tables.table import Table
from simtest.importers.ages.draft import plain_name
from simtest.importers.choices import InitChoices, check_found
from simtest.importers.draft import Draft
from simtest.importers.other_kinds import LAYOUTS, not_read
from simtest.importers.tables import columns, roles
from simtest.importers.tables.catches.draft import draft_of_catch
from simtest.importers.tables.catches.headings import (
    Catch,
    bare_total,
    chosen_catch,
    doubts_of_catch,
    find_catch,
)
from simtest.importers.tables.catches.rows import with_yearly_catches
from simtest.importers.tables.jabba import add_jabba, values_and_errors
from simtest.importers.tables.long import add_long
from simtest.importers.tables.series import doubts_of_twins
from simtest.importers.tables.stocks import check_one_stock, rows_of_stock
from simtest.importers.tables.wide import add_wide


def draft_from_tables(tables: Sequence[Table], choices: InitChoices) -> Draft:
    """Gather the catches and indices of some tables, given in any order."""
    if len(tables) == 1 and not choices.catch:
        _refuse_stacked(tables[0])
    tables = [table.renamed({columns.year_column(table): "year"}) for table in tables]
    if choices.stock is not None:
        tables = rows_of_stock(tables, choices.stock)
    warnings = [warning for table in tables for warning in check_one_stock(table)]
    discards = [table for table in tables if _is_discards(table, tables, choices)]
    tables = [
        part
        for table in tables
        if table not in discards
        for part in with_yearly_catches(table, choices.catch, warnings)
    ]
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
    draft = draft_of_catch(catch_table, catch)
    draft.is_long = bool(long)
    draft.warnings += warnings
    draft.notes += [f"Left out, being effort: {table.source}." for table in efforts]
    draft.warnings += [
        f"{table.source} is taken to hold discards, and is left out. If they die, the catch is "
        "too low: add them to it."
        for table in discards
    ]
    draft.notes += dict.fromkeys(note for table in tables for note in _notes_on(table))
    draft.warnings += dict.fromkeys(guess for table in tables for guess in table.guesses)
    if jabba:
        add_jabba(draft, *jabba, choices.index)
    for table in long:
        add_long(draft, table, choices.index)
    owners: dict[int, Table] = {}  # of the indices in other tables than the catch's
    for table in wide:
        start = len(draft.indices)
        taken = [*catch.headings, *catch.parts] if table is catch_table else []
        may_guess = table is not catch_table or len(tables) == 1
        add_wide(draft, table, taken, choices.index, may_guess=may_guess)
        if table is not catch_table:
            owners |= dict.fromkeys(range(start, len(draft.indices)), table)
    _name_after_tables(draft, owners)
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


def _name_after_tables(draft: Draft, owners: dict[int, Table]) -> None:
    """Surveys that have a file or a sheet each may all be headed just "index", or the like."""
    names = [folded(index.name) for index in draft.indices]
    for at, table in owners.items():
        if names.count(names[at]) > 1 and names[at] in (*columns.INDEX_VALUE, "abundance"):
            index, title = draft.indices[at], columns.title_of(table)
            is_alone = list(owners.values()).count(table) == 1
            name = plain_name(title if is_alone else f"{title} {index.name}", (), "index")
            draft.indices[at] = replace(index, name=name)
            draft.notes.append(f"{name} is the column '{index.name}' of {table.source}.")


def _is_discards(table: Table, tables: Sequence[Table], choices: InitChoices) -> bool:
    """Whether it is titled so, beside other tables, and no option names what it has."""
    is_titled = columns.is_titled(table, ("discards", "discard"))
    has_more = columns.is_titled(table, (*columns.CATCH, *roles.INDEX_WORDS)) or any(
        roles.is_named_like_an_index(name) or folded(without_unit(name)) == "catch"
        for name in table.columns
    )
    return is_titled and len(tables) > 1 and not (has_more or choices.index or choices.catch)


def _is_effort(table: Table, wide: list[Table]) -> bool:
    """Whether it is titled "Effort", and its columns are the fleets of other tables."""
    others = [other for other in wide if other is not table]
    return roles.role_of_label(columns.title_of(table)) == roles.EFFORT and all(
        any(other.has(name) for other in others) for name in columns.data_columns(table)
    )


def _refuse_stacked(table: Table) -> None:
    """Refuse a table whose one column of values has catches in some rows, and indices in others."""
    if any(map(columns.names_a_catch, table.columns)):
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
