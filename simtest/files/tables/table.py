"""A user's table, whose columns are asked for by name and read as people really write them.

A column is read only when it is asked for, so the others may hold anything.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from functools import cache
from pathlib import Path

import numpy as np

from simtest.engine.arrays import Bools, Floats, Ints
from simtest.errors import InputError
from simtest.files.limits import MAX_PLAIN_CV
from simtest.files.spec import did_you_mean
from simtest.files.tables import cells
from simtest.files.tables.cells import Cell, DecimalMark, Readings, folded, without_unit
from simtest.files.tables.decimal_marks import choose_mark, proven_marks
from simtest.files.tables.sheets import NumberedRow
from simtest.files.tables.slips import own_years, short_block, year_positions


class Table:
    """Named columns. Rows count from 0 here, and as in a spreadsheet in messages."""

    def __init__(
        self,
        path: Path,
        headings: Sequence[str],
        rows: Sequence[NumberedRow],
        *,
        sheet: str | None = None,
        hidden: Sequence[str] = (),
        delimiter: str | None = None,
        decimal: DecimalMark | None = None,
        code_page: str | None = None,
        notes: Sequence[str] = (),
        guesses: Sequence[str] = (),
    ) -> None:
        self.path = path
        self.sheet = sheet
        self.hidden = list(hidden)  # the columns that a spreadsheet program does not show
        self.source = source_of(path, sheet)
        self.columns = [name for name in headings if name]
        self.code_page = code_page  # the one that was assumed, if the file is not Unicode
        self.notes = [*notes, *guesses]  # what reading it did that the user should be told
        self.guesses = list(guesses)  # the notes that the user must check
        self._headings = list(headings)
        self._rows = rows
        self._delimiter = delimiter
        self._decimal = decimal
        self._aliases: dict[str, str] = {}
        self._positions_by_name = _index_of(headings)
        # Shared with every selection of rows, and worked out only if a column is unclear.
        self._marks = cache(lambda: proven_marks(zip(*(row.cells for row in rows), strict=True)))
        self._year_positions = cache(lambda: year_positions(headings, [row.cells for row in rows]))

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, name: str) -> bool:
        """Whether a column has this name, in any case and with any stray spaces or unit."""
        return bool(self._positions(name))

    def heading(self, name: str) -> str:
        """The column's name as the file spells it, if the file has it."""
        return next((self._headings[at] for at in self._positions(name)), name)

    def row_number(self, row: int) -> int:
        """The number that a spreadsheet shows beside a row."""
        return self._rows[row].number

    def place(self, row: int, column: str) -> str:
        """The file, row and column of a cell, for a message."""
        return f"{self.source}: row {self.row_number(row)}, column '{self.heading(column)}'"

    def error(self, row: int, column: str, problem: str) -> InputError:
        """The error for a cell that cannot be used."""
        return InputError(f"{self.place(row, column)}: {problem}")

    def refuse(self, wrong: Bools, column: str, problem: str) -> None:
        """Raise for the first `wrong` row, if any. A `{}` in `problem` stands for its cell."""
        if wrong.any():
            row = int(np.argmax(wrong))
            text = cells.cell_text(self._cells(column)[row])[:60] if "{}" in problem else ""
            raise self.error(row, column, problem.replace("{}", text))

    def select(self, keep: Bools) -> "Table":
        """The rows that `keep` picks, with their numbers and the whole table's decimal mark."""
        part = copy(self)
        part._rows = [self._rows[row] for row in np.flatnonzero(keep).tolist()]
        return part

    def totals(self, column: str, rows: Sequence[int], values: Floats) -> "Table":
        """A table of years and these values, with one row to stand for each of `rows`."""
        years = self._cells("year")
        body = [
            NumberedRow(self.row_number(row), [years[row], "" if np.isnan(value) else value])
            for row, value in zip(rows, values.tolist(), strict=True)
        ]
        table = Table(self.path, ["year", column], body, sheet=self.sheet)
        table.notes, table.guesses = self.notes, self.guesses
        return table

    def without(self, column: str) -> "Table":
        """The table as if this column had no heading."""
        table, gone = copy(self), self.heading(column)
        table.columns = [name for name in self.columns if name != gone]
        table._positions_by_name = _index_of(["" if h == gone else h for h in self._headings])
        return table

    def renamed(self, names: Mapping[str, str]) -> "Table":
        """The table with some columns asked for by other names. Messages keep the file's."""
        table = copy(self)
        table._aliases = {**self._aliases, **{new: old for old, new in names.items()}}
        return table

    def texts(self, name: str) -> list[str]:
        """A column as text, without stray spaces."""
        return [" ".join(cells.cell_text(cell).split()) for cell in self._cells(name)]

    def holds_numbers(self, name: str) -> bool:
        """Whether most of a column's filled cells are numbers."""
        positions = self._positions(name)
        if not positions:
            return False
        column = (row.cells[positions[0]] for row in self._rows)
        filled = [cell for cell in column if not cells.is_blank(cell)]
        numbers = sum(cells.is_numeric(cell) or cell == cells.UNCALCULATED for cell in filled)
        return 2 * numbers > len(filled)

    def filled(self, name: str) -> Bools:
        """Which cells of a column are not missing; none if there is no such column."""
        if not self.has(name):
            return np.zeros(len(self), dtype=bool)
        return ~_where(self._cells(name), cells.is_blank)

    def years(self, name: str) -> Ints:
        """A column of years, none missing. A season such as 1985/86 goes by its first year."""
        return self._years(name, cells.year_in).astype(np.int64)

    def decimal_years(self, name: str) -> Floats:
        """As `years`, where a year may have its fraction, as in 2001.625."""
        years = self._years(name, cells.decimal_year_in)
        if len(years) > 1 and np.allclose(years % 1 * 100, (years // 1 + 1) % 100):
            problem = "'{}' looks like a season, and not a decimal year. Write it like 1985/86."
            self.refuse(years % 1 > 0, name, problem)
        return years

    def has_decimal_years(self, name: str) -> bool:
        """Whether there is such a column, and some year in it has a fraction."""
        column = (row.cells[at] for at in self._positions(name)[:1] for row in self._rows)
        return any((cells.decimal_year_in(cell) or 0) % 1 for cell in column)

    def _years(self, name: str, year_in: Callable[[Cell], float | None]) -> Floats:
        years = np.array([year_in(cell) for cell in self._cells(name)], dtype=float)
        self.refuse(~self.filled(name), name, "the year is missing. Fill it in.")
        self._refuse_uncalculated(name)
        problem = "'{}' is not a year. Write it like 1985, or like 1985/86 for a season."
        self.refuse(np.isnan(years), name, problem)
        return years

    def year_columns(self) -> list[str]:
        """The headings of the columns that hold years."""
        return [self._headings[at] for at in self._year_positions()]

    def check_dated(self, name: str) -> None:
        """Refuse a column of a second table, beside the first, whose years are not the first's."""
        years, positions = self._positions("year"), self._positions(name)
        if not years or not positions:
            return
        main, at = years[0], positions[0]
        own = own_years(self._headings, self._year_positions(), main, at)
        if own == main:
            block = short_block([row.cells for row in self._rows], self._year_positions(), at)
            own = main if block is None else block
        if own == main:
            return
        for number, row in self._rows:
            year = cells.year_of_date(row[own])
            if not (cells.is_blank(row[at]) or year is None or _is_within(row[own], row[main])):
                raise InputError(
                    f"{self.source}: row {number}: '{self._headings[at]}' stands beside "
                    f"{year} in column {own + 1} ('{self._headings[own]}'), but the row's year "
                    f"is {cells.cell_text(row[main])}. Keep one column of years, with each "
                    "value in the row of its year."
                )

    def numbers(self, name: str) -> Floats:
        """A column of numbers, with NaN for a missing one. "28%" is 0.28."""
        column = self._cells(name)
        options = [
            Readings(np.nan, np.nan) if cells.is_blank(cell) else cells.readings(cell)
            for cell in column
        ]
        self._refuse_uncalculated(name)
        self.refuse(
            np.array([option == (None, None) for option in options]),
            name,
            "'{}' is not a number. Write just a number, or leave the cell empty if it is missing.",
        )
        mark = self._decimal or self._decimal_mark(name, options)
        chosen = [option.under(mark) for option in options]
        self.refuse(
            np.array([value is None for value in chosen]),
            name,
            f"'{{}}' is not a number if '{mark}' is the decimal mark, as "
            + ("the `decimal` setting says." if self._decimal else "it is in other rows.")
            + " Use one decimal mark throughout.",
        )
        values = np.array(chosen, dtype=float)
        self.refuse(np.isinf(values), name, "'{}' is too large a number.")
        return np.where(np.isin(values, cells.MISSING_NUMBERS), np.nan, values)

    def amounts(self, name: str) -> Floats:
        """As `numbers`, for what cannot be negative."""
        values = self.numbers(name)
        self.refuse(values < 0, name, "{} is negative. Correct it, or clear it if it is missing.")
        return values

    def cvs(self, name: str) -> Floats:
        """A column of CVs as fractions. Percentages need their sign, in the cell or the heading."""
        values = self.amounts(name)
        signed = _where(self._cells(name), cells.is_percentage)
        plain = ~signed & (values > 0)
        if not plain.any():
            return values
        if "%" in self.heading(name):
            if values[plain].max() > 1:
                return np.where(plain, [float(f"{v / 100:.15g}") for v in values], values)
            self.refuse(
                plain,
                name,
                "the heading says percent, but {} looks like a fraction. Take the % out of the "
                "heading, or write it in each cell.",
            )
        is_suspect = signed.any() or np.median(values[plain]) >= 2
        self.refuse(
            plain & (values > (1 if is_suspect else MAX_PLAIN_CV)),
            name,
            "a CV of {} looks like a percentage without its sign. Write a CV of 28% as 0.28 or "
            "as 28%, or end the heading with (%). A CV that really is 6 is written 600%.",
        )
        return values

    def _refuse_uncalculated(self, name: str) -> None:
        self.refuse(
            _where(self._cells(name), lambda cell: cell == cells.UNCALCULATED),
            name,
            "this is {}. Open the workbook in a spreadsheet program, have it recalculate, and "
            "save it again.",
        )

    def _positions(self, name: str) -> list[int]:
        name = self._aliases.get(name, name)
        exact, loose, unitless = self._positions_by_name
        return exact.get(name) or loose.get(folded(name)) or unitless.get(folded(name), [])

    def _cells(self, name: str) -> list[Cell]:
        positions = self._positions(name)
        if not positions:
            raise InputError(
                f"{self.source}: there is no column '{name}'."
                + did_you_mean(name, [heading[:40] for heading in self.columns])
            )
        first, *others = ([row.cells[at] for row in self._rows] for at in positions)
        if any(other != first for other in others):
            both = " and ".join(f"{at + 1} ('{self._headings[at]}')" for at in positions[:2])
            name = self._aliases.get(name, name)
            raise InputError(f"{self.source}: columns {both} could both be '{name}'. Rename one.")
        return first

    def _decimal_mark(self, name: str, options: list[Readings]) -> DecimalMark:
        texts = self.texts(name)
        choice = choose_mark(texts, options, self._marks, self._delimiter)
        if isinstance(choice, str):
            return choice
        low, high = sorted(value or 0.0 for value in options[choice])
        raise self.error(
            choice,
            name,
            f"'{texts[choice]}' can be read two ways, as {low:g} or as {high:g}. Say which is the "
            'decimal mark (decimal = "." or decimal = "," in the file that names this table; '
            "--decimal for simtest init), or store it as a number in an .xlsx file.",
        )


def _is_within(date: Cell, year: Cell) -> bool:
    """A date may lie in the second year of a season such as 1985/86."""
    found, first = cells.year_of_date(date), cells.year_in(year)
    is_season = cells.readings(year) == (None, None) and cells.is_date(date)
    return found == first or (is_season and first is not None and found == first + 1)


def _index_of(headings: Sequence[str]) -> tuple[dict[str, list[int]], ...]:
    """The columns' positions by their exact names, their loose ones, and those without units."""
    unitless = (folded(without_unit(name)) for name in headings)
    return _by_name(headings), _by_name(map(folded, headings)), _by_name(unitless)


def _by_name(names: Iterable[str]) -> dict[str, list[int]]:
    positions: dict[str, list[int]] = {}
    for at, name in enumerate(names):
        if name:
            positions.setdefault(name, []).append(at)
    return positions


def _where(column: list[Cell], test: Callable[[Cell], bool]) -> Bools:
    return np.array([test(cell) for cell in column], dtype=bool)


def source_of(path: Path, sheet: str | None) -> str:
    """How a message names a table."""
    return str(path) if sheet is None else f"{path}, sheet '{sheet}'"
