"""When an observation was made: a year and a fraction of it, or both in one, as in 2001.625."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from simtest.engine.arrays import Bools, Floats, Ints
from simtest.errors import InputError
from simtest.files.tables.cells import folded, without_unit
from simtest.files.tables.table import Table

_TIME_WORDS = ("time", "timing", "year", "yr", "date")


@dataclass(frozen=True)
class Dating:
    """Which columns of a table date an index. It holds for any selection of the table's rows."""

    times: str | None  # the column of fractions of the year, or of decimal years
    has_decimal_years: bool  # whether the column of years gives the time too
    is_beside: bool  # whether `times` belongs to one index, whatever else is in its rows

    @classmethod
    def of(cls, table: Table, times: str | None, *, is_beside: bool) -> "Dating":
        """The dating by the table's years and, if it has it, by the column `times`."""
        if times and (not table.has(times) or table.heading(times) == table.heading("year")):
            times = None
        return cls(times, table.has_decimal_years("year"), is_beside)

    def gives_years(self, table: Table) -> bool:
        """Whether the column of times has decimal years, and so does not rest on the row's year."""
        return self.times is not None and bool(_are_years(table.numbers(self.times)).any())

    def read(self, table: Table) -> tuple[Ints, Floats]:
        """Each row's year, and its fraction of the year; NaN where the table gives none."""
        column = self.times or "year"
        given = table.numbers(column) if self.times else np.full(len(table), np.nan)
        is_dated = _are_years(given)
        table.refuse(
            ~is_dated & ((given < 0) | (given > 1)),
            column,
            "{} is not a fraction of the year. Write 0 for its start, 0.5 for its middle, 1 for "
            "its end; or a decimal year, such as 2001.5.",
        )
        has_year = ~is_dated | table.filled("year")
        of_row = np.full(len(table), np.nan)
        if has_year.any():
            of_row[has_year] = table.select(has_year).decimal_years("year")
        # A survey early in 2002 may stand in the row of the fishing year 2001.
        is_apart = is_dated & ~(np.abs(np.floor(given) - np.floor(of_row)) <= 1)
        if not self.is_beside:
            problem = "{} is far from the year of its row. Correct one of them."
            table.refuse(is_apart & has_year, column, problem)
        elif is_apart.any():
            problem = "this needs a decimal year, as the index's other years are not their rows'."
            table.refuse(~is_dated, column, problem)
        moments = np.where(is_dated, given, of_row)
        fractions = np.round(moments % 1, 10)
        if self.has_decimal_years and not self.is_beside:
            problem = "{} disagrees with the decimal year of its row. Keep only one of them."
            stated = np.where(is_dated, given, np.floor(of_row) + given)
            table.refuse((of_row % 1 > 0) & (np.abs(stated - of_row) > 0.01), column, problem)
        is_in_year = is_dated | (np.isnan(given) & self.has_decimal_years)
        return np.floor(moments).astype(np.int64), np.where(is_in_year, fractions, given)


def _are_years(values: Floats) -> Bools:
    return (values >= 1000) & (values < 3000)


def holds_times(table: Table, heading: str) -> bool:
    """Whether a column holds only fractions of the year or decimal years."""
    with suppress(InputError):
        values = table.numbers(heading)
        values = values[~np.isnan(values)]
        return bool(len(values) and (_are_years(values) | ((values >= 0) & (values <= 1))).all())
    return False


def time_headings(table: Table, index: str) -> list[str]:
    """The columns that are named as an index's times: NAME_time, year.NAME, or timeI for obsI."""
    name = folded(without_unit(index))
    forms = [
        form
        for word in _TIME_WORDS
        for gap in ("_", "")
        for form in (f"{name}{gap}{word}", f"{word}{gap}{name}")
    ]
    if name.startswith("obs"):
        forms.append("time" + name.removeprefix("obs"))
    headings = [table.heading(form) for form in forms if table.has(form)]
    # A second column of whole years is another table's, which `Table.check_dated` looks into.
    years = [h for h in table.year_columns() if not table.has_decimal_years(h)]
    return [heading for heading in headings if heading not in years]
