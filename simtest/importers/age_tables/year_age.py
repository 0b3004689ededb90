"""One quantity by year and age, and how it is read from a CSV file or a workbook."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from simtest.engine.arrays import Floats, Ints
from simtest.errors import InputError
from simtest.files.limits import MAX_AGES, MAX_YEARS
from simtest.files.tables.cells import (
    Cell,
    DecimalMark,
    age_in,
    cell_text,
    folded,
    is_numeric,
    year_in,
)
from simtest.files.tables.reader import read_grid, table_of
from simtest.files.tables.sheets import CellGrid
from simtest.files.tables.table import Table
from simtest.stock_files.years import distinct_years

_PLUS = ("+", ".", "plus")
_MEAN_F = re.compile(r"f_?bar.*|mean_?f.*")
_FIRST_YEAR = 1000  # a smaller heading is an age
_HEADINGS = ["age", "data", "ssb", *map(str, range(31)), "year"]
_FLR_AXES = ("unit", "season", "area", "iter")


@dataclass(frozen=True)
class YearAgeTable:
    """With no `years` its one row holds for all, and with no `ages` its one column does."""

    path: Path
    years: Ints | None
    ages: Ints | None
    values: Floats  # [year, age]; NaN where it is missing
    has_plus: bool = False  # its last age is headed as a plus group, as in `8+`

    def at(self, years: Ints, ages: Ints) -> Floats:
        """[year, age]; NaN for a year or an age that it lacks."""
        padded = np.pad(self.values, (0, 1), constant_values=np.nan)
        return np.asarray(
            padded[np.ix_(_positions(self.years, years), _positions(self.ages, ages))]
        )

    def rounding(self) -> float:
        """The most by which its values may have been rounded."""
        return rounding_of(self.values)


def rounding_of(values: Floats) -> float:
    """Half the last decimal place that any of the values has."""
    known = values[np.isfinite(values)]
    exact = (n for n in range(9) if np.allclose(known, known.round(n), rtol=1e-13, atol=0))
    return 0.5 * 10.0 ** -next(exact, 99)


def _positions(own: Ints | None, wanted: Ints) -> list[int]:
    places = {} if own is None else {label: at for at, label in enumerate(own.tolist())}
    return [places.get(label, 0 if own is None else -1) for label in wanted.tolist()]


def read_yearly(path: Path, decimal: DecimalMark | None) -> Table:
    """A table with its years down the side. R leaves them unnamed, and FLR sets them across."""
    grid, notes = read_grid(path, _HEADINGS)
    grid = _with_years_named(grid)
    headings = [cell_text(cell) for row in grid.rows[:20] if _is_header(row) for cell in row]
    table = table_of(grid, path, [*_HEADINGS, *filter(_is_age, headings)], decimal)
    table.notes[:0] = notes
    return table


def _is_age(label: str) -> bool:
    return age_in(label) is not None


def _is_year(cell: Cell) -> bool:
    text = cell_text(cell).removeprefix("X")
    return bool(re.fullmatch(r"\d{4}(\.0)?", text)) and (year_in(text) or 0) >= _FIRST_YEAR


def _is_header(row: list[Cell]) -> bool:
    return bool(row) and folded(cell_text(row[0])) == "year"


def _with_years_named(grid: CellGrid) -> CellGrid:
    rows = [list(row) for row in grid.rows]
    filled = [at for at, row in enumerate(rows) if sum(cell_text(c) != "" for c in row) > 1]
    if len(filled) < 2:
        return grid
    header, below = rows[filled[0]], rows[filled[1]]
    if len(header) == len(below) - 1:  # R's write.table has no heading over the rows' names
        header.insert(0, "")
    labels = [cell for cell in header[1:] if cell_text(cell)]
    if len(labels) > 2 and all(map(_is_year, labels)) and not _is_year(header[0]):
        header[:] = ["year", *(cell_text(cell).removeprefix("X") for cell in header[1:])]
        body = [rows[at] + [""] * (len(header) - len(rows[at])) for at in filled]
        return CellGrid([list(column) for column in zip(*body, strict=False)], grid.delimiter)
    is_named = "year" in (folded(cell_text(cell)) for cell in header)
    if (
        not is_named
        and all(_is_year(rows[at][0]) for at in filled[1:4])
        and not is_numeric(header[0])
    ):
        header[0] = "year"
    return replace(grid, rows=rows)


def by_year_and_age(table: Table, others: tuple[str, ...] = ()) -> YearAgeTable:
    """A column for each age; a row for each; or FLR's row for each year and age.

    `others` are columns that are not ages.
    """
    if table.has("age") and table.has("year"):
        return _from_long(table)
    columns = [name for name in table.columns if name not in map(table.heading, ("year", *others))]
    if table.has("age") and len(columns) == 2:
        columns.remove(table.heading("age"))
        return _checked(table, None, _ages(table, table.texts("age")), _numbers(table, columns).T)
    if not table.has("year") and len(table) > 1:
        raise InputError(f"{table.source}: it has several rows, and no column 'year'.")
    years = distinct_years(table) if table.has("year") else None
    columns = _without_margins(table, columns)
    is_one_value = len(columns) == 1 and not _is_age(columns[0])
    ages = None if is_one_value else _ages(table, columns)
    return _checked(table, years, ages, _numbers(table, columns))


def _without_margins(table: Table, columns: list[str]) -> list[str]:
    """A printed table may have a mean F, or a total, beside its ages."""
    if len(ages := list(filter(_is_age, columns))) < 2:
        return columns
    total = np.nansum(_numbers(table, ages).clip(0), axis=1)

    def is_margin(name: str) -> bool:
        if folded(name) in ("total", "sum"):
            return not (np.abs(table.numbers(name) - total) > 0.01 * total).any()
        return bool(_MEAN_F.fullmatch(folded(name)))

    return [name for name in columns if not is_margin(name)]


def _numbers(table: Table, columns: list[str]) -> Floats:
    if not columns:
        raise InputError(f"{table.source}: it has no column of values.")
    return np.column_stack([table.numbers(column) for column in columns])


def _ages(table: Table, labels: list[str]) -> Ints:
    ages = []
    for label in labels:
        if (age := age_in(label)) is None:
            raise InputError(
                f"{table.source}: '{label}' is not an age. The table needs a row for each year, "
                "and a column for each age."
            )
        ages.append(age)
    return np.array(ages, dtype=np.int64)


def _from_long(table: Table) -> YearAgeTable:
    for axis in _FLR_AXES:
        if table.has(axis) and len(kinds := set(table.texts(axis))) > 1:
            raise InputError(
                f"{table.source}: its column '{axis}' has {len(kinds)} values. Tables are read for "
                "one unit, season, area and iteration."
            )
    known = set(map(table.heading, ("year", "age", *_FLR_AXES)))
    columns = ["data"] if table.has("data") else [c for c in table.columns if c not in known]
    if len(columns) != 1:
        raise InputError(f"{table.source}: beside year and age it needs one column, 'data'.")
    is_one_value = set(table.texts("age")) <= {"all", "-1"}
    age = np.zeros(len(table), np.int64) if is_one_value else _ages(table, table.texts("age"))
    years, row = np.unique(table.years("year"), return_inverse=True)
    ages, column = np.unique(age, return_inverse=True)
    _, first = np.unique(row * len(ages) + column, return_index=True)
    table.refuse(~np.isin(np.arange(len(table)), first), "age", "this year has age {} twice.")
    values = np.full((len(years), len(ages)), np.nan)
    values[row, column] = table.numbers(columns[0])
    return _checked(table, years, None if is_one_value else ages, values)


def _checked(table: Table, years: Ints | None, ages: Ints | None, values: Floats) -> YearAgeTable:
    """A negative value is missing, as in a Lowestoft file."""
    if ages is not None and len(set(ages.tolist())) < len(ages):
        raise InputError(f"{table.source}: it has an age twice.")
    if len(values) > MAX_YEARS or (ages is not None and ages.max() > MAX_AGES):
        raise InputError(f"{table.source}: the limits are {MAX_YEARS:,} years and {MAX_AGES} ages.")
    if years is not None:
        years, values = np.sort(years), values[np.argsort(years)]
    if ages is not None:
        ages, values = np.sort(ages), values[:, np.argsort(ages)]
    labels = table.texts("age") if table.has("age") else table.columns
    marked = [age_in(x) for x in labels if x.strip().lower().endswith(_PLUS)]
    has_plus = ages is not None and int(ages[-1]) in marked
    return YearAgeTable(table.path, years, ages, np.where(values < 0, np.nan, values), has_plus)
