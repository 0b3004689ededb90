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
from simtest.importers.tables.columns import YEAR, expected_headings, first_of
from simtest.importers.tables.layouts import draft_from_tables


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
    draft = draft_from_tables(used, choices)
    if likeliest.is_hidden:
        draft.warnings += notes
    if is_whole and (rivals := [str(t.sheet) for t in others if _is_whole(t, choices)]):
        draft.warnings.append(
            f"{path}: sheet '{best.sheet}' was read, though there are catches and indices on "
            f"{', '.join(rivals)} too. Choose with --sheet."
        )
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


def _is_whole(table: Table, choices: InitChoices) -> bool:
    with suppress(InputError):
        return bool(draft_from_tables([table], choices).indices)
    return False
