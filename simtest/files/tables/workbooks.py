"""The cells of a workbook's sheets, and what a spreadsheet program hides or has yet to work out."""

import datetime
import io
import re
import warnings
import zipfile
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

from simtest.errors import InputError
from simtest.files import limits
from simtest.files.tables.cells import UNCALCULATED, Cell, Percentage, tidy
from simtest.files.tables.sheets import CellGrid, check_size

_YES = ("1", "true")


@dataclass
class _Outline:
    """What openpyxl's fast reader does not tell of a sheet. Rows and columns count from 0."""

    widths: dict[int, int] = field(default_factory=dict)  # of each row, to its last filled cell
    formulas: list[tuple[int, int]] = field(default_factory=list)
    hidden_columns: set[int] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)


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
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(contents)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            if sum(part.file_size for part in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path}: unpacked, it is larger than the limit of "
                    f"{limits.MAX_UNPACKED_BYTES // 2**20} MB. Save the one sheet as CSV."
                )
            book = load_workbook(io.BytesIO(contents), read_only=True, data_only=True)
            is_stale = _awaits_calculation(archive)
            grids = [_grid(sheet, path, is_stale=is_stale) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception:  # openpyxl raises a dozen kinds of error for a damaged file
        raise InputError(
            f"{path}: this is not an Excel workbook, or it is damaged. Save it as .xlsx or CSV."
        ) from None
    return sorted(grids, key=lambda grid: grid.is_hidden)


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """A script sets this flag, and a spreadsheet program clears it. openpyxl always reports it."""
    books = [name for name in archive.namelist() if re.search(r"(^|/)workbook\d*\.xml$", name)]
    settings = (ElementTree.fromstring(archive.read(name)).find("{*}calcPr") for name in books)
    return any(found is not None and found.get("fullCalcOnLoad") in _YES for found in settings)


def _outline(source: IO[bytes]) -> _Outline:
    from openpyxl.utils.cell import coordinate_to_tuple

    outline, row = _Outline(), -1
    for _, element in ElementTree.iterparse(source):
        tag = element.tag.rpartition("}")[2]
        if tag == "col" and (element.get("hidden") in _YES or element.get("width") == "0"):
            last = min(int(element.attrib["max"]), limits.MAX_COLUMNS)
            outline.hidden_columns.update(range(max(int(element.attrib["min"]) - 1, 0), last))
        elif tag == "row":
            row, column = int(float(element.get("r", row + 2))) - 1, -1
            for cell in element:
                column = (
                    coordinate_to_tuple(cell.attrib["r"])[1] - 1 if cell.get("r") else column + 1
                )
                if len(cell):  # a cell with only a style has no parts
                    outline.widths[row] = max(outline.widths.get(row, 0), column + 1)
                    if cell.find("{*}f") is not None:
                        outline.formulas.append((row, column))
            if element.get("hidden") in _YES:
                outline.hidden_rows.add(row)
            element.clear()
    return outline


def _grid(sheet: Any, path: Path, *, is_stale: bool) -> CellGrid:
    with sheet._get_source() as source:
        outline = _outline(source)
    widths = outline.widths
    cells = 0
    for row, width in widths.items():
        cells += width
        check_size(path, row + 1, width, cells)
    results: list[list[object]] = []
    divisors: dict[int, int] = {}
    if widths:
        # The size that a sheet records may be wrong, or take in cells that have only a style.
        rows = sheet.iter_rows(max_row=max(widths) + 1, max_col=max(widths.values()))
        for at, cells_of_row in enumerate(rows):
            filled = cells_of_row[: widths.get(at, 0)]
            results.append(list(map(_value, filled)))
            for column, cell in enumerate(filled):
                if isinstance(cell.value, int | float) and (by := _divisor(cell.number_format)) > 1:
                    divisors[column] = by
    # A script that does not know a formula's result stores 0; one that does, stores others too.
    worked_out = {column for row, column in outline.formulas if results[row][column]}
    for row, column in outline.formulas:
        result = results[row][column]
        if result is None or (is_stale and result == 0 and column not in worked_out):
            results[row][column] = UNCALCULATED
    return CellGrid(
        [list(map(_cell, row)) for row in results],
        sheet=sheet.title,
        is_hidden=sheet.sheet_state != "visible",
        hidden_columns=frozenset(outline.hidden_columns),
        hidden_rows=frozenset(outline.hidden_rows),
        divisors=divisors,
    )


@lru_cache(maxsize=2**8)
def _divisor(number_format: str | None) -> int:
    """Each comma after a format's last digit shows the number a thousand times smaller."""
    plain = re.sub(r'"[^"]*"|\\.|\[[^\]]*\]', "", number_format or "").split(";")[0]
    found = re.search(r"[0#?](,+)(?![,0#?])", plain)
    return int(1000 ** len(found[1])) if found else 1


def _value(cell: Any) -> object:
    if cell.value is None:
        return "" if cell.data_type == "str" else None  # a formula whose result is empty text
    # A quoted or escaped % in a format is only a label: the cell then holds 28, not 0.28.
    if cell.data_type == "n" and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return Percentage(cell.value)
    return cell.value


def _cell(result: object) -> Cell:
    if result is None:
        return ""
    if isinstance(result, Percentage):
        return result
    if isinstance(result, int | float) and not isinstance(result, bool):
        return float(result) if abs(result) < 1e308 else str(result)
    if isinstance(result, datetime.datetime):
        return result.isoformat(" ").removesuffix(" 00:00:00")
    return tidy(str(result))
