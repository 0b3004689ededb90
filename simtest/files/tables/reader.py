"""The one reader of users' tables: CSV, TSV and xlsx, as people really save them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from simtest.errors import InputError
from simtest.files.decoding import decode, read_bytes
from simtest.files.tables.cells import DecimalMark
from simtest.files.tables.layout import (
    check_length,
    choose_delimiter,
    choose_sheet,
    find_header,
    split_table,
)
from simtest.files.tables.sheets import CellGrid, text_grid, without_empty_end
from simtest.files.tables.slips import has_years_across, second_names_of_years
from simtest.files.tables.table import Table, source_of
from simtest.files.tables.workbooks import is_workbook, workbook_grids


def read_table(
    path: Path,
    *,
    expected: Sequence[str],
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
) -> Table:
    """Read a table. The `expected` names help to find its header; they need not all be there."""
    grid, notes = read_grid(path, expected, sheet)
    table = table_of(grid, path, expected, decimal)
    table.notes[:0] = notes
    return table


def read_grid(
    path: Path, expected: Sequence[str], sheet: str | None = None
) -> tuple[CellGrid, list[str]]:
    """The cells of a text file, or of a workbook's sheet with a note if it has a rival."""
    contents = read_bytes(path)
    if is_workbook(contents, path):
        return choose_sheet(workbook_grids(contents, path), sheet, expected, path)
    text, code_page = decode(contents, path, expected)
    text = without_empty_end(text, path)
    delimiter = choose_delimiter(text, expected, path)
    check_length(text, delimiter, expected, path)
    return replace(text_grid(text, delimiter, path), code_page=code_page), []


def table_of(
    grid: CellGrid, path: Path, expected: Sequence[str], decimal: DecimalMark | None
) -> Table:
    """The table among the cells of a file, or of one sheet."""
    source = source_of(path, grid.sheet)
    if not any(map(any, grid.rows)):
        raise InputError(f"{source}: it is empty.")
    header = find_header(grid, expected)
    if "year" in expected and has_years_across(grid.rows, header.position):
        raise InputError(
            f"{source}: the years run across the top. Transpose the table, so that it has a row "
            "for each year (in a spreadsheet: Copy, then Paste Special, Transpose)."
        )
    if not header.width:
        raise InputError(
            f"{source}: no row of headings was found. Put one above the numbers, with names "
            f"such as {', '.join(expected[:3])}."
        )
    headings, rows, passed_over, guesses = split_table(grid, header, source)
    if not rows:
        raise InputError(f"{source}: no data stand below the header in row {header.position + 1}.")
    guesses += [
        f"{source}: '{headings[at]}' is a year off in every row, and is taken for another name of "
        "the same season. If it dates the columns beside it, move those to the rows of their years."
        for at in second_names_of_years(headings, [row.cells for row in rows])
    ]
    return Table(
        path,
        headings,
        rows,
        sheet=grid.sheet,
        hidden=[name for at, name in enumerate(headings) if name and at in grid.hidden_columns],
        delimiter=grid.delimiter,
        decimal=decimal,
        code_page=grid.code_page,
        notes=passed_over,
        guesses=guesses,
    )
