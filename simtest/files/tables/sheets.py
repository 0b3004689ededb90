"""A file's cells, row by row, and how they are got from delimited text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from simtest.errors import InputError
from simtest.files import limits
from simtest.files.tables.cells import Cell, tidy

DELIMITERS = (",", ";", "\t", "|", " ")


class NumberedRow(NamedTuple):
    """A row's cells, and its number in a spreadsheet."""

    number: int
    cells: list[Cell]


@dataclass(frozen=True)
class CellGrid:
    """Every row of a file or sheet, blank ones too, so that rows keep the numbers a user sees."""

    rows: list[list[Cell]]
    delimiter: str | None = None
    code_page: str | None = None  # the one that was assumed, if the file is not Unicode
    sheet: str | None = None
    is_hidden: bool = False
    hidden_columns: frozenset[int] = frozenset()  # these count from 0
    hidden_rows: frozenset[int] = frozenset()
    divisors: dict[int, int] = field(default_factory=dict)  # of columns shown in thousands


def without_empty_end(text: str, path: Path) -> str:
    """The text up to its last row with contents. A spreadsheet may save a million empty ones."""
    end = text.find("\n", len(text.rstrip("\n" + "".join(DELIMITERS))))
    text = text if end < 0 else text[: end + 1]
    if text.count("\n") > limits.MAX_ROWS:
        raise InputError(f"{path}: longer than the limit of {limits.MAX_ROWS:,} rows.")
    return text


def text_grid(text: str, delimiter: str, path: Path, *, top_only: bool = False) -> CellGrid:
    """The cells of delimited text; with `top_only`, just the rows where a header may stand."""
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    if top_only:
        lines = islice(lines, limits.MAX_TITLE_ROWS + 1)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[list[Cell]] = []
    try:
        rows.extend([tidy(c) for c in row] for row in _within_limits(reader, path, not top_only))
    except csv.Error:
        if not top_only:
            raise InputError(
                f"{path}: row {len(rows) + 1}: a cell is far too long; is a quotation mark open?"
            ) from None
    if not top_only:
        _refuse_swallowed_rows(rows, delimiter, path)
    return CellGrid(rows, delimiter)


def _refuse_swallowed_rows(rows: list[list[Cell]], delimiter: str, path: Path) -> None:
    """An unclosed quotation mark makes one cell of the rows below it."""
    for number, row in enumerate(rows, 1):
        for cell in row:
            if isinstance(cell, str) and "\n" in cell:
                for line in cell.split("\n")[1:]:
                    fields = line.split(delimiter)
                    numbers = sum(bool(re.fullmatch(r" ?-?[\d.,]+", f)) for f in fields)
                    if len(fields) >= len(row) and numbers >= 2:
                        raise InputError(
                            f'{path}: row {number}: a quotation mark (") is opened and not '
                            "closed, which hides the rows below it. Remove it."
                        )


def check_size(path: Path, number: int, width: int, cells: int) -> None:
    """Refuse a filled row that lies beyond the limits. `cells` counts those up to its end."""
    if width > limits.MAX_COLUMNS:
        raise InputError(
            f"{path}: row {number} is wider than the limit of {limits.MAX_COLUMNS:,} columns."
        )
    if number > limits.MAX_ROWS:
        raise InputError(f"{path}: longer than the limit of {limits.MAX_ROWS:,} rows.")
    if cells > limits.MAX_CELLS:
        raise InputError(f"{path}: larger than the limit of {limits.MAX_CELLS:,} cells.")


def _within_limits(rows: Iterable[list[str]], path: Path, enforce: bool) -> Iterator[list[str]]:
    cells = 0
    for number, row in enumerate(rows, 1):
        if not any(row):  # a spreadsheet saves the commas of cells that have only a style
            yield row[:1]
            continue
        if not (enforce and any(row[limits.MAX_COLUMNS :])):
            row = row[: limits.MAX_COLUMNS]
        cells += len(row)
        check_size(path, number, len(row), cells)
        yield row
