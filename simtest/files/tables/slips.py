"""Layouts that would put a number in the wrong column or year, and so must be refused."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import islice, pairwise

from simtest.files.tables.cells import (
    Cell,
    cell_text,
    folded,
    is_blank,
    is_calendar_year,
    is_date,
    is_numeric,
    readings,
    spaced,
    without_unit,
    year_in,
    year_of_date,
)

Cells = Sequence[Cell]

_NOTES = re.compile(r"(foot)?notes?|comments?|remarks?|sources?")
_YEARS = re.compile(
    r"^(years?|yr)(_|$)|(^|_|survey|index|cpue)(years?|yr|yyyy|season)_?(\d*|[xy])$"
)
_NOT_A_DATE = re.compile(r"class|cohort|birth|assess|publi|revis|updat|report|per_|/")
# Times in whole years date their own index, and a catch may well be near 2,000.
_NEEDS_A_NAME = re.compile(r"^time.|.time$|catch|landing")
# A number this many times beyond the others of its column is out of place.
_FAR = 4


def is_another_header(row: Cells, header: Cells) -> bool:
    """Whether a row is a header too, and names some column otherwise."""
    if any(map(is_numeric, row)):
        return False
    full = [folded(cell_text(cell).lstrip("# ")) for cell in header]
    short = [folded(without_unit(cell_text(cell).lstrip("# "))) for cell in header]
    named = {at: cell_text(cell) for at, cell in enumerate(row) if not is_blank(cell)}
    changed = [
        name
        for at, name in named.items()
        if folded(name.lstrip("# ")).replace("_", "")
        not in [form.replace("_", "") for form in full[at : at + 1] + short[at : at + 1]]
    ]
    shared = {folded(without_unit(name)) for name in named.values()} & set(short)
    return bool(changed) and len(named) > 1 and (len(shared) > 1 or bool(shared & {"year", "yr"}))


def has_years_across(rows: Sequence[Cells], header: int) -> bool:
    """Whether years run along the top, and the likeliest header is mostly numbers."""
    filled = [cell for cell in rows[header] if not is_blank(cell)]
    if 2 * sum(map(is_numeric, filled)) < len(filled):
        return False
    if any(_is_year(row[0]) for row in rows[header + 1 : header + 3] if row):
        return False
    for row in rows[: header + 1]:
        years = [year_in(cell) or 0 for cell in row if _is_year(cell)]
        if sum(abs(after - before) == 1 for before, after in pairwise(years)) >= 2:
            return True
    return False


def _is_year(cell: Cell) -> bool:
    return is_calendar_year(year_in(cell))


def year_positions(headings: Sequence[str], rows: Sequence[Cells]) -> list[int]:
    """The columns that date a table's rows: several, if tables stand side by side."""
    second_names = second_names_of_years(headings, rows)
    return [at for at in _columns_of_years(headings, rows) if at not in second_names]


def second_names_of_years(headings: Sequence[str], rows: Sequence[Cells]) -> list[int]:
    """Columns not headed as years that are one off in every row, as the end of a season is."""
    found = _columns_of_years(headings, rows)
    if len(found) < 2:
        return []
    first = [year_in(row[next(iter(found))]) for row in rows]
    offsets = {
        at: {(year_in(row[at]) or 0) - year for row, year in zip(rows, first, strict=True) if year}
        for at, is_named in found.items()
        if not is_named
    }
    return [at for at, seen in offsets.items() if seen in ({1}, {-1})]


def _columns_of_years(headings: Sequence[str], rows: Sequence[Cells]) -> dict[int, bool]:
    """Each, and whether its heading says so."""
    found = {}
    for at, heading in enumerate(headings):
        name = folded(spaced(heading))
        is_named = bool(_YEARS.search(name))
        if _NOT_A_DATE.search(name):
            continue
        filled = [row[at] for row in rows if not is_blank(row[at])]
        dated = [cell for cell in filled if is_calendar_year(year_of_date(cell))]
        if 2 * len(dated) <= len(filled):
            continue
        is_barred = _NEEDS_A_NAME.search(name) and not any(map(is_date, dated))
        if is_named or (not is_barred and _run_like_years(dated)):
            found[at] = is_named
    return found


def _run_like_years(dated: Cells) -> bool:
    """Whether they go one way, mostly in short steps, as measurements near 2,000 do not."""
    years = [year_of_date(cell) or 0 for cell in dated]
    if all(map(is_date, dated)):  # in any order, but not the one date of a revision
        return len(set(years)) > max(1, len(years) / 4)
    steps = [after - before for before, after in pairwise(years) if after != before]
    is_one_way = len(steps) > 1 and min(steps) * max(steps) > 0
    return is_one_way and 2 * sum(abs(step) <= 5 for step in steps) > len(steps)


def short_block(rows: Sequence[Cells], years: Sequence[int], column: int) -> int | None:
    """The column of years that fills just the same top rows as `column`, and not every row."""
    filled = [not is_blank(row[column]) for row in rows]
    if all(filled) or any(filled[filled.index(False) :]):
        return None
    return next((at for at in years if [not is_blank(row[at]) for row in rows] == filled), None)


def own_years(headings: Sequence[str], years: Sequence[int], main: int, column: int) -> int:
    """Which of the columns of years dates `column`: the one before it, or the one in its block."""
    dating = sorted({main, *years})
    block = [at for at in dating if all(headings[min(at, column) + 1 : max(at, column)])]
    near = block or dating
    own = max((at for at in near if at <= column), default=near[0])
    # Columns of years that touch, such as Year and Season, describe the same rows.
    between = range(min(own, main), max(own, main))
    return main if all(at in dating for at in between) else own


def split_number(headings: Sequence[str], rows: Sequence[Cells]) -> tuple[int, str] | None:
    """The first row, and its number, that fits its columns only if a comma marks thousands."""
    shortest = min(map(len, rows), default=0)
    notes = {at for at, name in enumerate(headings) if _NOTES.fullmatch(folded(name))}

    @cache
    def usual(split: int, column: int) -> tuple[float, float] | None:
        whole = islice((row for row in rows if not _could_be_split(row, split)), 200)
        values = [abs(v) for row in whole if (v := _number(row, column)) is not None]
        return (min(values) / _FAR, max(values) * _FAR) if values else None

    def misfits(row: Cells, split: int, end: int) -> int:
        count = 0
        for at in range(split, min(end, len(headings))):
            if (value := _number(row, at)) is not None:
                span = usual(split, at)
                count += at in notes or (span is not None and not span[0] <= abs(value) <= span[1])
        return count

    for position, row in enumerate(rows):
        has_stray = any((_number(row, at) or 0) % 1 for at in notes)
        # A program writes rows of one length, and quotes its commas.
        if len(row) == shortest and not has_stray:
            continue
        for at in range(len(row) - 1):
            if _could_be_split(row, at) and (has_stray or misfits(row, at, at + 2)):
                joined = [*row[:at], f"{row[at]}{row[at + 1]}", *row[at + 2 :]]
                is_odd = has_stray or misfits(row, at, len(row)) > 1
                if is_odd and not misfits(joined, at, len(row)):
                    return position, f"{row[at]},{row[at + 1]}"
    return None


def _could_be_split(row: Cells, at: int) -> bool:
    pair = ",".join(map(str, row[at : at + 2]))
    return at + 1 < len(row) and bool(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}(\.\d+)?", pair))


def _number(row: Cells, at: int) -> float | None:
    return readings(row[at]).point if at < len(row) else None
