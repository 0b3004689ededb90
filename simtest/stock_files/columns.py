"""A stock's tables as numbers: its years and catches, and each index's values and precision."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from simtest.engine.arrays import Bools, Floats, Ints
from simtest.errors import InputError
from simtest.files.limits import MAX_PLAIN_CV, MAX_YEARS
from simtest.files.tables.cells import folded, without_unit
from simtest.files.tables.table import Table

LONG_COLUMNS = ("index", "year", "time", "value", "cv", "sigma")


def sigma_from_cv(cv: Floats) -> Floats:
    """The standard deviation of the log of a lognormal quantity with this CV."""
    return np.sqrt(np.log1p(cv**2))


def cv_from_sigma(sigma: Floats) -> Floats:
    """Undo `sigma_from_cv`."""
    return np.sqrt(np.expm1(sigma**2))


def distinct_years(table: Table, column: str = "year") -> Ints:
    """The year of each row of a table that may have only one row for a year."""
    years = table.years(column)
    seen: dict[int, int] = {}
    for row, year in enumerate(years.tolist()):
        if seen.setdefault(year, row) != row:
            other = table.row_number(seen[year])
            raise table.error(row, column, f"{year} is also in row {other}. Keep one row a year.")
    return years


def consecutive_years(table: Table, column: str = "year") -> tuple[Ints, Ints]:
    """The years in order, with no gap, and the row of each."""
    if len(table) > MAX_YEARS:
        raise InputError(
            f"{table.source}: its {len(table):,} rows are above the limit of {MAX_YEARS:,} years."
        )
    unsorted = distinct_years(table, column)
    rows = np.argsort(unsorted).astype(np.int64)
    years = unsorted[rows]
    if (jumps := np.diff(years) > 1).any():
        before = np.argmax(jumps)
        first, last = years[before] + 1, years[before + 1] - 1
        gap = f"{first} is" if first == last else f"{first} to {last} are"
        raise table.error(
            int(rows[before + 1]),
            column,
            f"the years jump from {first - 1} to {last + 1}: {gap} missing. Every year needs a "
            "row with its catch (0 if there was no fishing).",
        )
    if len(years) < 2:
        raise table.error(0, column, "this is the only year, and a stock needs a series.")
    return years, rows


def catches(table: Table, column: str = "catch") -> Floats:
    """The catch in each row."""
    table.check_dated(column)
    catch = table.numbers(column)
    table.refuse(
        np.isnan(catch), column, "the catch is missing. Give it, or 0 if there was no fishing."
    )
    table.refuse(catch < 0, column, "the catch is negative ({}). Give a catch of 0 or more.")
    table.refuse(np.char.endswith(table.texts(column), "%"), column, "'{}' is not a catch.")
    return catch


@dataclass(frozen=True)
class IndexColumn:
    """Where an index stands: some rows of a table, and the column of its values."""

    table: Table
    column: str
    prefix: str  # of its precision columns: "NAME_" in a wide table, nothing in a long one

    @classmethod
    def wide(cls, table: Table, name: str) -> "IndexColumn":
        """The index in the column `name`."""
        table.check_dated(name)
        has_own = any(table.has(f"{name}_{kind}") for kind in ("cv", "sigma", "se"))
        return cls(table, name, f"{name if has_own else without_unit(name)}_")

    def select(self, keep: Bools) -> "IndexColumn":
        """The rows that `keep` picks."""
        return replace(self, table=self.table.select(keep))

    def values(self) -> Floats:
        """The index in each row, NaN where it is missing."""
        return self.table.amounts(self.column)

    def has(self, kind: str) -> bool:
        """Whether there is a "cv", "sigma" or "se" column for this index."""
        return self.table.has(self.prefix + kind)

    def precision_column(self) -> str:
        """The column in which a CV that is missing belongs."""
        return self.prefix + next((k for k in ("cv", "sigma", "se") if self.has(k)), "cv")

    def times(self) -> Floats:
        """The fraction of the year in each row, NaN where the table gives none."""
        if self.prefix or not self.table.has("time"):
            return np.full(len(self.table), np.nan)
        return fractions_of_year(self.table, "time")

    def repeated_years(self) -> list[int]:
        """The years with several values at one time. A row that is given twice is an error."""
        years, times = self.table.years("year").tolist(), np.nan_to_num(self.times(), nan=-1)
        seen: dict[tuple[int, float, float], int] = {}
        for row, key in enumerate(zip(years, times, self.values(), strict=True)):
            if seen.setdefault(key, row) != row:
                other = self.table.row_number(seen[key])
                problem = f"this is a duplicate of the observation in row {other}. Remove one."
                raise self.table.error(row, "year", problem)
        moments = Counter(key[:2] for key in seen)
        return sorted({year for (year, _), count in moments.items() if count > 1})

    def sigmas(self, values: Floats, se: str | None) -> Floats:
        """The log standard error in each row, NaN where there is none.

        A column of standard errors counts only if `se` says of what: "log" or "absolute".
        """
        table, sigma = self.table, np.full(len(self.table), np.nan)
        for kind in ("cv", "sigma", "se") if se else ("cv", "sigma"):
            if not self.has(kind):
                continue
            column = self.prefix + kind
            if kind == "cv":
                found = sigma_from_cv(np.minimum(table.cvs(column), 1e100))
            elif kind == "se" and se == "absolute":
                found = sigma_from_cv(np.minimum(table.amounts(column) / values, 1e100))
            else:
                found = table.amounts(column)
                table.refuse(
                    found > MAX_PLAIN_CV,
                    column,
                    "{} is too large for the standard error of a logarithm, which is near the CV.",
                )
            table.refuse(
                found == 0,
                column,
                "0 would make this observation exact. Give its real precision, or clear the cell "
                "and set `cv` in the index's section.",
            )
            table.refuse(
                np.abs(found - sigma) > 0.01 + 0.1 * found,
                column,
                f"{{}} disagrees with column '{table.heading(self.precision_column())}'. "
                "Keep only one of them.",
            )
            sigma = np.where(np.isnan(sigma), found, sigma)
        return sigma


def fractions_of_year(table: Table, column: str) -> Floats:
    """A column of times within the year."""
    times = table.numbers(column)
    table.refuse(
        (times < 0) | (times > 1),
        column,
        "{} is not a fraction of the year. Write 0 for its start, 0.5 for its middle, 1 for its "
        "end.",
    )
    return times


def long_series(table: Table, index: str = "index", value: str = "value") -> dict[str, IndexColumn]:
    """The rows of each index of a long table, by its name as first spelled."""
    names = table.texts(index)
    keys = np.array([folded(name) for name in names])
    if (keys == "").any():
        unnamed = table.select(keys == "")
        unnamed.refuse(
            ~np.isnan(unnamed.numbers(value)), index, "the index's name is missing. Fill it in."
        )
    firsts = np.sort(np.unique(keys, return_index=True)[1])
    return {
        names[row]: IndexColumn(table.select(keys == keys[row]), value, "")
        for row in firsts
        if keys[row]
    }
