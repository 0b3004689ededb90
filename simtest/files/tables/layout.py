"""Finding the table among a file's rows: its header, and which rows are data and which notes."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from simtest.errors import InputError
from simtest.files.limits import MAX_TITLE_ROWS, MAX_YEARS
from simtest.files.spec import did_you_mean
from simtest.files.tables.cells import (
    Cell,
    cell_text,
    folded,
    is_blank,
    is_calendar_year,
    is_numeric,
    without_unit,
    year_in,
)
from simtest.files.tables.headings import with_groups, with_owners, with_units
from simtest.files.tables.remarks import first_filled, without_remarks
from simtest.files.tables.sheets import DELIMITERS, CellGrid, NumberedRow, text_grid
from simtest.files.tables.slips import is_another_header, split_number
from simtest.files.tables.unsettled import unsettled_rows


class Header(NamedTuple):
    """The likeliest header of a grid. Of two, the greater is the better."""

    names_found: int
    has_data_below: bool
    width: int
    position: int


def find_header(grid: CellGrid, expected: Sequence[str]) -> Header:
    """The first row with the most of the expected names; failing that, the widest row of text."""
    wanted = {folded(name) for name in expected}
    top = [(at, row) for at, row in enumerate(grid.rows[: MAX_TITLE_ROWS + 1]) if any(row)]
    best = Header(0, False, 0, 0)
    for (position, row), (_, below) in pairwise([*top, (0, [])]):
        names = [name for name in _headings(row) if name]
        found = wanted & {folded(form) for name in names for form in (name, without_unit(name))}
        words = sum(not is_numeric(name) and not is_blank(name) for name in names)
        has_data = len(below) > 1 and any(map(is_numeric, below))
        header = Header(len(found), has_data and words > len(names) / 2, words, position)
        # A line of prose can hold the names too, if it is split at its spaces.
        fits = len(below) - len(row) in (0, 1) or (len(found) > 1 and all(map(is_numeric, below)))
        if grid.delimiter == " " and not (has_data and fits):
            continue
        if header[:2] > best[:2] or (header[:2] == best[:2] and not found and words > best.width):
            best = header
    return best


def choose_delimiter(text: str, expected: Sequence[str], path: Path) -> str:
    """The delimiter that the file declares, or else the one that gives the best header."""
    if declared := re.match(r'"?sep=([,;\t|])', text, re.I):
        return declared[1]
    headers = {
        delimiter: find_header(text_grid(text, delimiter, path, top_only=True), expected)
        for delimiter in DELIMITERS
    }
    spaces = headers.pop(" ")
    best = max(headers, key=lambda delimiter: headers[delimiter][:3])
    return " " if headers[best].width < 2 and spaces[:3] > headers[best][:3] else best


def check_length(text: str, delimiter: str, expected: Sequence[str], path: Path) -> None:
    """Refuse far too many years of catches at once, before the slow work on each cell."""
    if text.count("\n") <= 2 * MAX_YEARS or not {"year", "catch"} <= set(expected):
        return
    top = text_grid(text, delimiter, path, top_only=True)
    header = find_header(top, ["year", "catch"])
    if header.names_found < 2:
        return
    at = [folded(without_unit(name)) for name in _headings(top.rows[header.position])].index("year")
    lines = [line for line in text.split("\n")[header.position + 1 :] if re.search(r"\d", line)]
    years = {cell for line in lines for cell in line.split(delimiter)[at : at + 1]}
    # Years that come again are those of many stocks or fleets, which a later message names.
    if (count := len(lines)) > 2 * MAX_YEARS and not 1 < len(years) <= MAX_YEARS:
        raise InputError(f"{path}: its {count:,} rows are above the limit of {MAX_YEARS:,} years.")


def choose_sheet(
    grids: list[CellGrid], sheet: str | None, expected: Sequence[str], path: Path
) -> tuple[CellGrid, list[str]]:
    """The sheet named, or else the one with the best header; and a note if it has a rival."""
    if sheet is not None:
        for grid in sorted(grids, key=lambda grid: grid.sheet != sheet):
            if folded(str(grid.sheet)) == folded(sheet):
                return grid, []
        names = [str(grid.sheet) for grid in grids]
        raise InputError(f"{path}: there is no sheet '{sheet}'.{did_you_mean(sheet, names)}")
    if not grids:
        raise InputError(f"{path}: it is empty.")
    fits = [find_header(grid, expected)[:2] for grid in grids]
    best, *rivals = (grid for grid, fit in zip(grids, fits, strict=True) if fit == max(fits))
    if best.is_hidden:
        return best, [f"{path}: sheet '{best.sheet}' was read, though it is hidden."]
    if not rivals:
        return best, []
    return best, [
        f"{path}: sheet '{best.sheet}' was read, though '{rivals[0].sheet}' has such columns too. "
        "Name the sheet to choose."
    ]


def _headings(row: list[Cell]) -> list[str]:
    names = [" ".join(cell_text(cell).split()) for cell in row]
    names[0] = names[0].lstrip("# ")  # NumPy writes its header as a comment
    return names


def split_table(
    grid: CellGrid, header: Header, source: str
) -> tuple[list[str], list[NumberedRow], list[str], list[str]]:
    """The headings, the rows of data, notes on what was passed over, and what is only a guess."""
    above = grid.rows[header.position - 1] if header.position else []
    headings, doubts = with_owners(with_groups(_headings(grid.rows[header.position]), above))
    body = [
        NumberedRow(number, cells)
        for number, cells in enumerate(grid.rows[header.position + 1 :], header.position + 2)
        if not all(map(is_blank, cells)) and cells != grid.rows[header.position]
    ]
    if grid.delimiter is not None and _has_row_names(headings, body):
        headings = ["", *headings]
    rows, passed_over, units = without_remarks(body, headings)
    _check_one_header(grid.rows[header.position], header.position + 1, body, rows, source)
    if not headings[0] and "year" not in map(folded, headings) and _are_years(rows):
        headings[0] = "year"  # R and pandas give row names no heading
    if grid.delimiter is not None:
        _check_widths(rows, len(headings), grid.delimiter, source)
    if grid.delimiter == "," and (split := split_number(headings, [row.cells for row in rows])):
        raise InputError(
            f"{source}: row {rows[split[0]].number}: is {split[1]} one number? Its comma moves the "
            "rest of the row into the wrong columns. If so, take the comma out; if it is two "
            "numbers, write the first with a decimal point."
        )
    notes = [
        f"{source}: row {row.number} ('{first_filled(row)[1]}') is not data, and was left out."
        for row in passed_over
        if any(map(is_numeric, row.cells))
    ]
    notes += [f"{source}: {note}" for note in _without_headings(headings, rows)]
    if hidden := [row.number for row in rows if row.number - 1 in grid.hidden_rows]:
        notes.append(
            f"{source}: hidden rows are read like the others: {len(hidden)}, from row {hidden[0]}."
        )
    doubts += _titles_among(rows, passed_over) + unsettled_rows(rows, passed_over)
    doubts += [
        f"column '{headings[at]}' is formatted to show its numbers divided by {divisor:,}. They "
        "are read as stored, not as shown: check that they are in the unit that you mean."
        for at, divisor in grid.divisors.items()
        if at < len(headings) and headings[at]
    ]
    padding: list[Cell] = [""] * len(headings)
    return (
        with_units(headings, units),
        [NumberedRow(n, (cells + padding)[: len(headings)]) for n, cells in rows],
        notes,
        [f"{source}: {doubt}" for doubt in doubts],
    )


def _without_headings(headings: list[str], rows: list[NumberedRow]) -> list[str]:
    """Notes on columns of numbers that touch the table. The first may only count its rows."""
    return [
        f"column {at + 1} has numbers but no heading, and was left out."
        for at in range(1, len(headings))
        if headings[at - 1] and not headings[at]
        if 2 * sum(any(map(is_numeric, row.cells[at : at + 1])) for row in rows) > len(rows)
    ]


def _titles_among(rows: list[NumberedRow], passed_over: list[NumberedRow]) -> list[str]:
    """A title such as "Projections" may begin rows of another kind."""
    return [
        f"the rows below row {row.number} ('{first_filled(row)[1][:60]}') are read as more of "
        "the same table. If they are something else, remove them."
        for row in passed_over
        if rows and rows[0].number < row.number < rows[-1].number
        if not any(map(is_numeric, row.cells))
    ][:5]


def _check_one_header(
    header: list[Cell], number: int, body: list[NumberedRow], rows: list[NumberedRow], source: str
) -> None:
    """Refuse a second header with data below it. The row next to the first may hold units."""
    last = rows[-1].number if rows else 0
    for row in body[1:]:
        if row.number < last and is_another_header(row.cells, header):
            raise InputError(
                f"{source}: row {row.number} is a second header, and differs from the one in row "
                f"{number}. Put all the rows under one header, with their columns in its order "
                "and units."
            )


def _has_row_names(headings: list[str], body: list[NumberedRow]) -> bool:
    """R's write.table starts each row with its name, and gives that column no heading."""
    rows = [row.cells for row in body if len(row.cells) > 1]
    if not rows or any(len(row) != len(headings) + 1 for row in rows):
        return False
    if all(row[-1] == "" for row in rows) or len({row[0] for row in rows}) < len(rows):
        return False
    if folded(headings[0]) == "year":
        years = [year_in(row[1]) or 0 for row in rows]
        firsts = [year_in(row[0]) or 0 for row in rows]
        return years == firsts or (min(years) >= 1000 > max(firsts))
    if "year" not in map(folded, headings) and _are_years(body):
        return True
    return all(str(row[0]).isdigit() for row in rows) and (
        not any(is_numeric(row[1]) for row in rows)
        or [row[0] for row in rows] == [str(n + 1) for n in range(len(rows))]
    )


def _are_years(rows: list[NumberedRow]) -> bool:
    return all(is_calendar_year(year_in(row.cells[0])) for row in rows)


def _check_widths(rows: list[NumberedRow], width: int, delimiter: str, source: str) -> None:
    """Refuse a row whose cells may have slipped into the wrong columns."""
    shortest = max(width, min((len(row.cells) for row in rows), default=0))
    for number, cells in rows:
        extra = cells[width:]
        splits_a_number = (
            delimiter == ","
            and (len(cells) > shortest or any(extra))
            and any(
                re.fullmatch(r"-?\d{1,3},(\d+|\d{3}\.\d+)", f"{left},{right}")
                for left, right in pairwise(cells)
            )
        )
        if splits_a_number or any(map(is_numeric, extra)):
            remedy = "Give every column a heading, and put quotes around a cell that holds a "
            remedy += f"'{delimiter}'" + (', such as "1,234".' if delimiter == "," else ".")
        elif delimiter == " " and len(cells) != width:
            remedy = "Where spaces part the columns, write NA for a missing value."
        else:
            continue
        raise InputError(
            f"{source}: row {number} has {len(cells)} cells and the header has {width}. {remedy}"
        )
