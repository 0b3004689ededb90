"""An index in a stock's tables, as numbers: its values, dates and precision."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from simtest.engine.arrays import Bools, Floats, Ints
from simtest.files.limits import MAX_PLAIN_CV
from simtest.files.tables.cells import folded, without_unit
from simtest.files.tables.table import Table
from simtest.stock_files.dates import Dating, holds_times, time_headings

LONG_COLUMNS = ("index", "year", "time", "value", "cv", "sigma")


def sigma_from_cv(cv: Floats) -> Floats:
    """The standard deviation of the log of a lognormal quantity with this CV."""
    return np.sqrt(np.log1p(cv**2))


def cv_from_sigma(sigma: Floats) -> Floats:
    """Undo `sigma_from_cv`."""
    return np.sqrt(np.expm1(sigma**2))


@dataclass(frozen=True)
class IndexColumn:
    """Where an index stands: some rows of a table, and the column of its values."""

    table: Table
    column: str
    prefix: str  # of its precision columns: "NAME_" in a wide table, nothing in a long one
    dating: Dating

    @classmethod
    def wide(cls, table: Table, name: str) -> "IndexColumn":
        """The index in the column `name`."""
        times = next((h for h in time_headings(table, name) if holds_times(table, h)), None)
        dating = Dating.of(table, times, is_beside=True)
        if not dating.gives_years(table):
            table.check_dated(name)
        has_own = any(table.has(f"{name}_{kind}") for kind in ("cv", "sigma", "se"))
        return cls(table, name, f"{name if has_own else without_unit(name)}_", dating)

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

    def years(self) -> Ints:
        """The year of each row."""
        return self.dating.read(self.table)[0]

    def times(self) -> Floats:
        """The fraction of the year in each row, NaN where the table gives none."""
        return self.dating.read(self.table)[1]

    def repeated_years(self) -> list[int]:
        """The years with several values at one time. A row that is given twice is an error."""
        years, times = self.years().tolist(), np.nan_to_num(self.times(), nan=-1)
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
    if not table.has("year") and table.has("time"):
        table = table.renamed({table.heading("time"): "year"})
    dating = Dating.of(table, "time", is_beside=False)
    return {
        names[row]: IndexColumn(table.select(keys == keys[row]), value, "", dating)
        for row in firsts
        if keys[row]
    }
