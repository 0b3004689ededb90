"""CSV files that simtest writes: text in them stays text in a spreadsheet, and reads back whole."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype, is_numeric_dtype

# A spreadsheet runs a cell that starts like this as a formula; a leading apostrophe stops it.
_FORMULA = r"'*\s*[=+\-@\t\r]"
_ROWS_AT_ONCE = 20_000
# Before pandas 3.1, read_csv rounds the last digit unless it is told not to.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def as_text(cell: str) -> str:
    """The cell as it must be written for a spreadsheet to leave it alone."""
    return "'" + cell if re.match(_FORMULA, cell) else cell


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if re.match("'" + _FORMULA, cell) else cell


def text_columns(table: pd.DataFrame) -> list[str]:
    """The names of the columns that hold neither numbers nor booleans."""
    return [str(name) for name, kind in table.dtypes.items() if not is_numeric_dtype(kind)]


def csv_text(table: pd.DataFrame, digits: int | None = None, *, header: bool = True) -> str:
    """A table as CSV, with every digit of its numbers unless `digits` says otherwise."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")  # pandas' own takes three times as long
    if header:
        writer.writerow(as_text(str(name)) for name in table)
    writer.writerows(zip(*(_cells(column, digits) for _, column in table.items()), strict=True))
    return text.getvalue()


def _cells(column: pd.Series, digits: int | None) -> list[Any]:
    """None for what is missing."""
    if column.dtype == object:
        column = column.infer_objects()
    cells = column.tolist()
    for at in np.flatnonzero(pd.isna(column.array)):
        cells[at] = None
    if not is_numeric_dtype(column.dtype):
        return [as_text(cell) if isinstance(cell, str) else cell for cell in cells]
    if digits is None or not is_float_dtype(column.dtype):
        return cells
    return [None if cell is None else f"{cell:.{digits}g}" for cell in cells]


def write_csv(table: pd.DataFrame, path: Path, *, digits: int | None = None) -> None:
    """Write `csv_text` to a file, some rows at a time."""
    words = [*table, *(cell for name in text_columns(table) for cell in table[name].unique())]
    # Excel needs a byte-order mark to read UTF-8, and other programs are happier without one.
    encoding = "ascii" if all(str(word).isascii() for word in words) else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        for start in range(0, max(len(table), 1), _ROWS_AT_ONCE):
            file.write(csv_text(table[start : start + _ROWS_AT_ONCE], digits, header=not start))


def read_own_csv(path: Path, text: Sequence[str]) -> pd.DataFrame:
    """Read back what `write_csv` wrote, given the names of its text columns."""
    table: pd.DataFrame = pd.read_csv(
        path,
        encoding="utf-8-sig",
        dtype={as_text(name): str for name in text},
        keep_default_na=False,
        na_values=[""],
        **EXACT_FLOATS,
    ).rename(columns=from_text)
    for name in table.columns.intersection(list(text)):
        table[name] = table[name].fillna("").map(from_text)
    return table
