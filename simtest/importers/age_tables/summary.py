"""The assessment's own results by year, which the tables by age must reproduce."""

import re
from dataclasses import dataclass

import numpy as np

from simtest.engine.arrays import Floats, Ints
from simtest.errors import InputError
from simtest.files.tables.cells import folded, without_unit
from simtest.files.tables.table import Table
from simtest.stock_files.years import distinct_years

_HEADINGS = {
    "ssb": r"ssb|spawning_(stock_)?biomass",
    "catch": r"catch(es)?|(predicted|estimated|fitted)_catch",
    "observed": r"observed_catch(es)?|catch_obs(erved)?",
    "landings": r"landings",
    "f": r"fbar(_?a?\d+_\d+_?)?|f|mean_f",
}


@dataclass(frozen=True)
class ReportedSeries:
    """`table` is None if the folder has none."""

    table: Table | None

    def heading(self, what: str) -> str | None:
        columns = [] if self.table is None else self.table.columns
        is_it = re.compile(_HEADINGS[what]).fullmatch
        return next((name for name in columns if is_it(folded(without_unit(name)))), None)

    def column(self, what: str, years: Ints) -> Floats:
        """NaN where it has no value."""
        values, heading = np.full(len(years), np.nan), self.heading(what)
        if self.table is not None and heading is not None:
            by_year = dict(
                zip(distinct_years(self.table), self.table.amounts(heading), strict=True)
            )
            values[:] = [by_year.get(year, np.nan) for year in years]
        return values

    def spawning_biomass(self, years: Ints) -> Floats | None:
        """None with no table."""
        if self.table is None:
            return None
        if not (self.table.has("year") and np.isfinite(found := self.column("ssb", years)).any()):
            raise InputError(
                f"{self.table.source}: it needs the columns year and SSB, with the assessment's "
                "own spawning biomass, to check the other tables against."
            )
        return found

    def mean_f_ages(self, years: Ints, ages: Ints, fishing: Floats) -> list[int] | None:
        """The ages whose mean F is the summary's, if there are such."""
        given = self.column("f", years)
        if not (known := np.isfinite(given)).any():
            return None
        sums = np.pad(fishing[known].cumsum(axis=1), ((0, 0), (1, 0)))
        options = [
            (
                np.abs((sums[:, stop] - sums[:, start]) / (stop - start) - given[known]).max(),
                start,
                stop,
            )
            for stop in range(1, len(ages) + 1)
            for start in range(stop)
        ]
        gap, start, stop = min(options, key=lambda option: round(option[0], 9))
        return [int(ages[start]), int(ages[stop - 1])] if gap < 0.01 * given[known].max() else None
