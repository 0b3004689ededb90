"""A file's cells, row by row: from delimited text, or from the sheets of a workbook."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from simtest.errors import InputError
from simtest.files import limits
from simtest.files.tables.cells import Cell, Percentage, tidy

DELIMITERS = (",", ";", "\t", "|", " ")
UNCALCULATED = "a formula with no saved result"


@dataclass(frozen=True)
class CellGrid:
    """Every row of a file or sheet, blank ones too, so that rows keep the numbers a user sees."""

    rows: list[list[Cell]]
    delimiter: str | None = None
    sheet: str | None = None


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


def _within_limits(rows: Iterable[Any], path: Path, enforce: bool = True) -> Iterator[Any]:
    cells = 0
    for number, row in enumerate(rows, 1):
        if len(row) > limits.MAX_COLUMNS:
            if enforce and any(row[limits.MAX_COLUMNS :]):
                raise InputError(
                    f"{path}: row {number} is wider than the limit of {limits.MAX_COLUMNS:,} "
                    "columns."
                )
            row = row[: limits.MAX_COLUMNS]
        if number > limits.MAX_ROWS:
            if any(row):
                raise InputError(f"{path}: longer than the limit of {limits.MAX_ROWS:,} rows.")
            continue
        cells += len(row)
        if cells > limits.MAX_CELLS:
            raise InputError(f"{path}: larger than the limit of {limits.MAX_CELLS:,} cells.")
        yield row


def is_workbook(contents: bytes, path: Path) -> bool:
    """Whether a file is a workbook, whatever it is called. Kinds that cannot be read raise."""
    if contents.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: an old (.xls) or password-protected workbook cannot be read. "
            "Save it as .xlsx without a password, or as CSV."
        )
    return contents.startswith(b"PK\x03\x04")


def workbook_grids(contents: bytes, path: Path) -> list[CellGrid]:
    """The cells of each sheet, with hidden sheets last."""
    try:
        with zipfile.ZipFile(io.BytesIO(contents)) as archive:
            if sum(part.file_size for part in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path}: unpacked, it is larger than the limit of "
                    f"{limits.MAX_UNPACKED_BYTES // 2**20} MB. Save the one sheet as CSV."
                )
        results = _sheets(contents, path, data_only=True)
        formulas = _sheets(contents, path, data_only=False)
    except InputError:
        raise
    except Exception:  # openpyxl raises a dozen kinds of error for a damaged file
        raise InputError(
            f"{path}: this is not an Excel workbook, or it is damaged. Save it as .xlsx or CSV."
        ) from None
    return [
        CellGrid(
            [
                [_cell(*pair) for pair in zip(row, written, strict=True)]
                for row, written in zip(rows, formulas[name], strict=True)
            ],
            sheet=name,
        )
        for name, rows in results.items()
    ]


def _sheets(contents: bytes, path: Path, *, data_only: bool) -> dict[str, list[list[object]]]:
    from openpyxl import load_workbook

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        book: Any = load_workbook(io.BytesIO(contents), read_only=True, data_only=data_only)
        sheets = {}
        for sheet in sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible"):
            sheet.reset_dimensions()  # some programs record a wrong size
            values = ([_value(cell) for cell in row] for row in sheet.iter_rows())
            sheets[sheet.title] = list(_within_limits(values, path))
    return sheets


def _value(cell: Any) -> object:
    if cell.value is None:
        return "" if cell.data_type == "str" else None  # a formula whose result is empty text
    # A quoted or escaped % in a format is only a label: the cell then holds 28, not 0.28.
    if cell.data_type == "n" and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return Percentage(cell.value)
    return cell.value


def _cell(result: object, written: object) -> Cell:
    if result is None:
        return "" if written is None else UNCALCULATED
    if isinstance(result, Percentage):
        return result
    if isinstance(result, int | float) and not isinstance(result, bool):
        return float(result) if abs(result) < 1e308 else str(result)
    if isinstance(result, datetime.datetime):
        return result.isoformat(" ").removesuffix(" 00:00:00")
    return tidy(str(result))
