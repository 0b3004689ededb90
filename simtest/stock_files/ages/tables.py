"""A value that a stock file gives by age, for every year, season and sex."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simtest.data.ages.values import GivenByAge, wrong_length
from simtest.engine.arrays import Bools, Floats, Ints
from simtest.errors import InputError
from simtest.files.spec import key_error
from simtest.files.tables.cells import age_in, folded
from simtest.files.tables.table import Table
from simtest.stock_files.years import spans

# From a key, the path that it gives, and the headings to look for.
OpenTable = Callable[[str, str, Sequence[str]], Table]
SEXES = ("female", "male")
_LABELS = ("year", "season", "sex")


@dataclass(frozen=True)
class AgeReader:
    """Reads values for these years, ages, seasons and sexes."""

    path: Path  # of the stock file
    open_table: OpenTable
    years: Ints
    ages: Ints
    seasons: int = 1
    sexes: int = 1

    def read(self, key: str, given: GivenByAge, most: float = np.inf) -> Floats:
        """[year, season, group], with one more year for the future: NaN unless a table has it."""
        if isinstance(given, str):
            return self._table(self.open(key, given), most)
        if isinstance(given, list) and len(given) != len(self.ages):
            raise key_error(self.path, key, wrong_length(given, self.ages))
        by_age = given if isinstance(given, float | list) else given.at(self.ages)
        if np.max(by_age) > most:
            raise key_error(self.path, key, f"should be at most {most:g}, not {np.max(by_age):g}.")
        values = np.full(self._shape, by_age, dtype=float)
        values[-1] = np.nan
        return values.reshape(*values.shape[:2], -1)

    def read_by_year(self, key: str, given: float | list[float] | str) -> Floats:
        """As `read`, for what is the same at every age. A list is by year."""
        if not isinstance(given, list):
            values = self.read(key, given)
            if (values[:-1] != values[:-1, :, :1]).any():
                problem = "differs by age or sex. It needs a table with one column, 'value'."
                raise key_error(self.path, key, problem)
            return values
        if len(given) != len(self.years):
            wanted = f"{len(self.years)}, for {self.years[0]} to {self.years[-1]}"
            raise key_error(self.path, key, f"has {len(given)} entries and needs {wanted}.")
        return np.asarray(self.read(key, 1.0) * np.array([*given, np.nan])[:, None, None])

    def open(self, key: str, file: str) -> Table:
        return self.open_table(key, file, [*_LABELS, "value", *map(str, self.ages)])

    @property
    def _shape(self) -> tuple[int, int, int, int]:
        return len(self.years) + 1, self.seasons, self.sexes, len(self.ages)

    def _table(self, table: Table, most: float) -> Floats:
        columns, is_future = self._age_columns(table), np.zeros(len(table), dtype=bool)
        labels = {}
        if table.has("year"):
            is_future = np.array([folded(text) == "future" for text in table.texts("year")])
            year = np.full(len(table), len(self.years))
            year[~is_future] = table.select(~is_future).years("year") - self.years[0]
            is_used = is_future | ((year >= 0) & (year < len(self.years)))
            table, is_future, labels[0] = table.select(is_used), is_future[is_used], year[is_used]
        if table.has("season"):
            names = [str(season + 1) for season in range(self.seasons)]
            labels[1] = _positions(table, "season", names)
        if table.has("sex"):
            labels[2] = _positions(table, "sex", SEXES[: self.sexes])
        rows = np.column_stack([_amounts(table, column, most) for column in columns])
        values, source = np.full(self._shape, np.nan), np.full(self._shape[:3], -1)
        for row, cells in enumerate(rows):
            place = tuple(labels[axis][row] if axis in labels else slice(None) for axis in range(3))
            if (earlier := np.max(source[place])) >= 0:
                raise InputError(
                    f"{table.source}: rows {table.row_number(earlier)} and "
                    f"{table.row_number(row)} are for the same year, season and sex. Keep one."
                )
            values[place], source[place] = cells, row
        self._require_rows(table, source < 0, bool(is_future.any()))
        if not is_future.any():
            values[-1] = np.nan
        return values.reshape(*values.shape[:2], -1)

    def _age_columns(self, table: Table) -> list[str]:
        """The heading for each age, or the one for all."""
        others = [c for c in table.columns if c not in map(table.heading, _LABELS)]
        if table.has("value") and len(others) == 1:
            return others
        found: dict[int, str] = {}
        for heading in others:
            age = age_in(heading)
            if age is None or found.setdefault(age, heading) != heading:
                raise InputError(
                    f"{table.source}: column '{heading}' is not understood. A table by age has "
                    "one column for each age, or the one column 'value', and any of 'year', "
                    "'season' and 'sex'."
                )
        if sorted(found) != self.ages.tolist():
            raise InputError(
                f"{table.source}: it has the ages {spans(found) or 'none'}, and {self.path.name} "
                f"has {self.ages[0]} to {self.ages[-1]}."
            )
        return [found[age] for age in self.ages]

    def _require_rows(self, table: Table, missing: Bools, has_future: bool) -> None:
        missing[-1] &= has_future
        if not missing.any():
            return
        _, season, sex = np.argwhere(missing)[0]
        parts = {
            "year": spans(self.years[missing[:-1, season, sex]].tolist()) or "the future",
            "season": f"season {season + 1}",
            "sex": f"{SEXES[sex]}s",
        }
        what = ", ".join(text for label, text in parts.items() if table.has(label))
        raise InputError(f"{table.source}: there is no row for {what}.")


def _positions(table: Table, column: str, names: Sequence[str]) -> Ints:
    texts = [text.casefold().removesuffix(".0") for text in table.texts(column)]
    problem = f"'{{}}' is not a {column} of this stock, which has {', '.join(names)}."
    table.refuse(~np.isin(texts, names), column, problem)
    return np.array([names.index(text) for text in texts], dtype=np.int64)


def _amounts(table: Table, column: str, most: float) -> Floats:
    values = table.amounts(column)
    table.refuse(np.isnan(values), column, "the value is missing. Fill it in.")
    table.refuse(values > most, column, f"{{}} is above {most:g}.")
    return values
