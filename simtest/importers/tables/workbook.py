"""A draft from a workbook, whose catches and indices may be on one sheet or on several."""

from contextlib import suppress
from pathlib import Path

from simtest.errors import InputError
from simtest.files.tables.layout import choose_sheet
from simtest.files.tables.reader import table_of
from simtest.files.tables.sheets import CellGrid
from simtest.files.tables.table import Table
from simtest.importers.choices import InitChoices
from simtest.importers.draft import Draft
from simtest.importers.tables.columns import (
    CATCH,
    YEAR,
    expected_headings,
    first_of,
    is_titled,
    title_of,
)
from simtest.importers.tables.layouts import draft_from_tables
from simtest.importers.tables.plain_names import unknown_in_index
from simtest.importers.tables.roles import is_named_like_an_index, role_of_label


def draft_from_workbook(grids: list[CellGrid], path: Path, choices: InitChoices) -> Draft:
    """The likeliest sheet if it has both catches and indices, else every sheet that has years."""
    expected = expected_headings(choices)
    filled = [grid for grid in grids if any(map(any, grid.rows))]
    tables: dict[str | None, Table] = {}
    for grid in filled:
        with suppress(InputError):
            table = table_of(grid, path, expected, choices.decimal)
            if first_of(table, YEAR):
                tables[grid.sheet] = table
    shown = [grid for grid in filled if not grid.is_hidden]
    usable = shown if any(grid.sheet in tables for grid in shown) else filled
    likeliest, notes = choose_sheet(usable, None, expected, path)
    best = table_of(likeliest, path, expected, choices.decimal)
    others = [tables[g.sheet] for g in usable if g is not likeliest and g.sheet in tables]
    is_whole = _is_whole(best, choices)
    used = [best] if is_whole else [best, *others]
    strangers = [] if choices.index else _of_other_stocks(used)
    used = [table for table in used if table not in strangers]
    draft = draft_from_tables(used, choices)
    draft.warnings += [
        f"{table.source} is left out, as its name suggests another stock than that of the "
        "catches. If it is the same, run init again and name each index with --index."
        for table in strangers
    ]
    if likeliest.is_hidden:
        draft.warnings += notes
    if is_whole and (rivals := [str(t.sheet) for t in others if _is_whole(t, choices)]):
        draft.warnings.append(
            f"{path}: sheet '{best.sheet}' was read, though there are catches and indices on "
            f"{', '.join(rivals)} too. Choose with --sheet."
        )
    elif is_whole and not choices.index:
        draft.warnings += [
            f"{table.source} is left out, though it seems to have an index. To fit it too, run "
            "init again and name each index of both sheets with --index."
            for table in others
            if any(map(is_named_like_an_index, [title_of(table), *table.columns]))
        ]
    if len(filled) > 1:
        names = [str(table.sheet) for table in used]
        note = f"Sheets read: {', '.join(names)}."
        left = [
            f"{g.sheet} (hidden)" if g.is_hidden else str(g.sheet)
            for g in filled
            if g.sheet not in names
        ]
        draft.notes.append(
            f"{note} Left out: {', '.join(left)}; --sheet chooses." if left else note
        )
    return draft


def _of_other_stocks(tables: list[Table]) -> list[Table]:
    """Sheets like "Hake survey", where there are "Cod catch" and "Cod survey"."""
    subjects = [unknown_in_index(title_of(table).lower()) - set(CATCH) for table in tables]
    of_catch = [own for own, t in zip(subjects, tables, strict=True) if is_titled(t, CATCH)]
    if len(of_catch) != 1 or sum(bool(own & of_catch[0]) for own in subjects) < 2:
        return []
    return [
        table
        for own, table in zip(subjects, tables, strict=True)
        if own and not own & of_catch[0] and not role_of_label(title_of(table))
    ]


def _is_whole(table: Table, choices: InitChoices) -> bool:
    with suppress(InputError):
        return bool(draft_from_tables([table], choices).indices)
    return False
