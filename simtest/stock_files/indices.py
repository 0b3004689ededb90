"""Each index of a stock file as a list of observations, with its section's keys applied."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from simtest.data.data_sets import Design
from simtest.data.stock import Margins
from simtest.engine.arrays import Floats, Ints
from simtest.errors import InputError
from simtest.files.limits import MAX_YEARS
from simtest.files.spec import did_you_mean, key_error
from simtest.files.tables.cells import folded
from simtest.files.tables.table import Table
from simtest.stock_files.columns import IndexColumn, cv_from_sigma, long_series, sigma_from_cv
from simtest.stock_files.dates import time_headings
from simtest.stock_files.derived import combine
from simtest.stock_files.spec import IndexSection
from simtest.stock_files.units import check_index_units, index_unit
from simtest.stock_files.years import spans


class IndexValues(NamedTuple):
    """One index's observations."""

    year: Ints
    time: Floats
    value: Floats
    sigma: Floats


class IndexReader:
    """Reads indices from a stock's wide table and its long one, and gathers notes as it goes."""

    def __init__(
        self,
        path: Path,
        years: Ints,
        wide: Table,
        long: Table | None,
        catch_unit: str,
        first_year: int | None = None,
    ) -> None:
        self.notes: list[str] = []
        self._path = path
        self._years = years
        self._first_year = first_year
        self._cut: set[str] = set()  # the indices with observations outside the years
        self._wide = wide
        self._long = long
        self._catch_unit = catch_unit
        self._units: dict[str, list[str]] = {}  # of each index's parts
        self._unread = {} if long is None else long_series(long)
        self._in_long = {folded(name): (name, series) for name, series in self._unread.items()}
        self._missing_cv_places: dict[str, str] = {}

    def read(self, sections: dict[str, IndexSection]) -> tuple[Design, Floats]:
        """The design, and the log of each observation."""
        if not sections:
            return Design(np.empty(0, str), np.empty(0, np.int64), *np.empty((2, 0))), np.empty(0)
        parts = {name: self._index(name, section) for name, section in sections.items()}
        if not any(len(part.year) for part in parts.values()):
            if self._first_year is None:
                span = f"{self._years[0]} to {self._years[-1]}"
                problem = f"no observation is left to fit in the years with a catch, {span}."
                raise key_error(self._path, "indices", problem)
            problem = f"no observation is left from {self._first_year} on. Choose an earlier year."
            raise key_error(self._path, "first_year", problem)
        if self._long is not None and self._unread:
            self.notes.append(
                f"{self._long.source}: not used, having no section in the stock file: "
                f"{', '.join(self._unread)}."
            )
        index = np.repeat(list(parts), [len(part.year) for part in parts.values()])
        year, time, value, sigma = map(np.concatenate, zip(*parts.values(), strict=True))
        order = np.lexsort((sigma, value, index, time, year))
        design = Design(index, year, time, sigma, self._missing_cv_places)
        return design.select(order.astype(np.int64)), np.log(value[order])

    def margins(self, sections: dict[str, IndexSection], has_open_year: bool) -> Margins:
        """After `read`: every observation, if it left some out for want of a catch."""
        if not self._cut:
            return Margins(has_open_year)
        years = np.arange(self._years[0] - MAX_YEARS, self._years[-1] + MAX_YEARS)
        tables = self._wide, self._long, self._catch_unit, self._first_year
        # A rule needs no CV, and the newest value may not have one yet.
        lenient = {
            name: own if own.cv or own.combine else own.model_copy(update={"cv": np.nan})
            for name, own in sections.items()
        }
        try:
            return Margins(has_open_year, IndexReader(self._path, years, *tables).read(lenient))
        except InputError as error:
            return Margins(has_open_year, problem=str(error))

    def _index(self, name: str, section: IndexSection) -> IndexValues:
        key = f"indices.{name}"
        if section.combine is None:
            found = self._observations(name, self._series(name, key), section)
        else:
            found = self._combined(name, section.combine, section)
        if not len(found.year) and name in self._cut:
            first, last = self._years[0], self._years[-1]
            when = f"from {first} on" if first == self._first_year else f"from {first} to {last}"
            self.notes.append(f"{name} is not used: it has no observation {when}.")
            return found
        if not len(found.year):
            raise key_error(
                self._path, key, "no observation of it is left to fit. Remove this section."
            )
        self.notes += check_index_units(
            name, self._units[name], section, self._catch_unit, self._path
        )
        return found

    def _series(self, name: str, key: str) -> IndexColumn:
        if folded(name) in self._in_long:
            spelling, series = self._in_long[folded(name)]
            self._unread.pop(spelling, None)
            if self._wide.has(name):
                self.notes.append(
                    f"{name} is read from {series.table.source}; the column of that name in "
                    f"{self._wide.source} is not used."
                )
            return series
        if self._wide.has(name):
            return IndexColumn.wide(self._wide, name)
        columns = [
            column
            for column in self._wide.columns
            if folded(column).rpartition("_")[2] not in ("year", "catch", "cv", "sigma", "se")
        ]
        lacking = f"{self._wide.source} has no column '{name}'"
        if self._long is not None:
            lacking = f"column 'index' of {self._long.source} has no '{name}', and {lacking}"
        hint = did_you_mean(name, [*(spelling for spelling, _ in self._in_long.values()), *columns])
        raise key_error(self._path, key, f"{lacking}.{hint}")

    def _observations(self, name: str, series: IndexColumn, section: IndexSection) -> IndexValues:
        series = series.select(~np.isnan(series.table.numbers(series.column)))
        series = self._in_use(name, series, section)
        series, values = self._without_zeros(name, series, section)
        self._units.setdefault(name, []).append(index_unit(series, self.notes))
        years, times = series.years(), series.times()
        if series.prefix:
            self._note_times_beside(name, series)
        if section.time is not None:
            if len(times) and not np.isnan(times).any() and (times != section.time).any():
                self.notes.append(f"indices.{name}.time is not used: the table gives every time.")
            times = np.where(np.isnan(times), section.time, times)
        elif 0 < np.isnan(times).sum() < len(times):
            when = _listed(sorted(set(years[np.isnan(times)].tolist())))
            self.notes.append(f"{name} has no time in {when}: the model's default is used there.")
        if twice := _listed(series.repeated_years()):
            self.notes.append(f"{name} has several values for one time in {twice}: each is fitted.")
        return IndexValues(years, times, values, self._sigmas(name, series, values, section))

    def _in_use(self, name: str, series: IndexColumn, section: IndexSection) -> IndexColumn:
        """The observations that are not excluded, and fall in the years with a catch."""
        years = series.years()
        first, last = self._years[0], self._years[-1]
        if idle := sorted(set(section.exclude) - set(years.tolist())):
            if strays := [year for year in idle if not first <= year <= last]:
                problem = f"{strays[0]} is outside the data, {first} to {last}."
                raise key_error(self._path, f"indices.{name}.exclude", problem)
            self.notes.append(f"{name} has no observation to exclude in {_listed(idle)}.")
        wanted, inside = ~np.isin(years, section.exclude), np.isin(years, self._years)
        if not inside.all():
            self._cut.add(name)
        if self._first_year is not None:  # which has a note of its own
            wanted &= years >= self._first_year
        if outside := spans(years[wanted & ~inside].tolist()):
            self.notes.append(
                f"{name} in {outside} is left out, being outside the years with a catch, "
                f"{first} to {last}."
            )
        return series.select(wanted & inside)

    def _note_times_beside(self, name: str, series: IndexColumn) -> None:
        for heading in time_headings(series.table, series.column):
            if heading != series.dating.times and series.table.filled(heading).any():
                self.notes.append(
                    f"Column '{heading}' is not used for the times of {name}. They are read from "
                    "one column, of fractions of the year or of decimal years."
                )

    def _without_zeros(
        self, name: str, series: IndexColumn, section: IndexSection
    ) -> tuple[IndexColumn, Floats]:
        values = series.values()
        zero = values == 0
        if not zero.any():
            return series, values
        if section.zeros is None:
            raise series.table.error(
                int(np.argmax(zero)),
                series.column,
                f"an index of 0 has no logarithm. Under [indices.{name}] in {self._path}, choose "
                'zeros = "missing" to leave zeros out, or a floor to use in their place, such as '
                f"zeros = {values[~zero].min(initial=np.inf) / 2 if not zero.all() else 0.01:.2g}.",
            )
        when = _listed(sorted(set(series.years()[zero].tolist())))
        if section.zeros == "missing":
            self.notes.append(f"{name} is 0 in {when}: treated as missing.")
            return series.select(~zero), values[~zero]
        self.notes.append(f"{name} is 0 in {when}: raised to the floor of {section.zeros:g}.")
        return series, np.where(zero, section.zeros, values)

    def _sigmas(
        self, name: str, series: IndexColumn, values: Floats, section: IndexSection
    ) -> Floats:
        if section.se is not None and not series.has("se"):
            problem = f"{series.table.source} has no column '{series.prefix}se'."
            raise key_error(self._path, f"indices.{name}.se", problem)
        sigmas = series.sigmas(values, section.se)
        missing = np.isnan(sigmas)
        if not missing.any():
            if section.cv is not None and len(sigmas):
                self.notes.append(f"indices.{name}.cv is not used: the table gives every CV.")
            return sigmas
        if (
            section.se is None
            and series.has("se")
            and any(series.table.texts(f"{series.prefix}se"))
        ):
            self.notes.append(
                f"Column '{series.prefix}se' is not used until [indices.{name}] says what it "
                'holds: se = "log" (standard errors of the log) or se = "absolute".'
            )
        elif series.prefix and missing.all() and series.table.has("cv"):
            self.notes.append(f"Column 'cv' is not used. For {name}, name it '{series.prefix}cv'.")
        if section.cv is not None:
            return np.where(missing, sigma_from_cv(np.array(section.cv)), sigmas)
        row, column = int(np.argmax(missing)), series.precision_column()
        if missing.all() and section.combine is None:
            self._missing_cv_places[name] = series.table.place(row, column)
            return sigmas
        raise series.table.error(
            row,
            column,
            f"this observation has no CV. Fill it in, or set `cv` under [indices.{name}] in "
            f"{self._path} for those that have none.",
        )

    def _combined(self, name: str, sources: list[str], section: IndexSection) -> IndexValues:
        key = f"indices.{name}.combine"
        if len({folded(source) for source in sources}) < len(sources):
            raise key_error(self._path, key, "names an index twice.")
        parts = [self._observations(name, self._series(s, key), section) for s in sources]
        years = np.unique(np.concatenate([part.year for part in parts]))
        values, cvs, times = np.full((3, len(parts), len(years)), np.nan)
        for at, (source, part) in enumerate(zip(sources, parts, strict=True)):
            if len(set(part.year)) < len(part.year):
                raise key_error(self._path, key, f"{source} has several values in one year.")
            where = np.searchsorted(years, part.year)
            values[at, where], cvs[at, where] = part.value, cv_from_sigma(part.sigma)
            times[at, where] = part.time
        time = np.fmax.reduce(times)
        if (differs := time > np.fmin.reduce(times)).any():
            year = years[differs][0]
            raise key_error(self._path, key, f"the indices are at different times in {year}.")
        value, error, _ = combine(values, cvs)
        self.notes.append(f"{name} is the precision-weighted mean of {' and '.join(sources)}.")
        return IndexValues(years, time, value, sigma_from_cv(error / value))


def _listed(years: list[int]) -> str:
    return ", ".join(map(str, years))
