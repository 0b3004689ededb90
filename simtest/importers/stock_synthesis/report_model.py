"""The shape of a Stock Synthesis model, its numbers, and its other tables by age in that shape."""

import re
from collections.abc import Callable
from functools import cached_property

import numpy as np

from simtest.engine.arrays import Floats
from simtest.errors import InputError
from simtest.files.limits import MAX_AGES, MAX_SEASONS, MAX_VALUES_AT_AGE, MAX_YEARS
from simtest.importers.stock_synthesis.report_text import Report
from simtest.importers.stock_synthesis.values import number

# The benchmarks' biology and selectivity are dated this long before the first year.
_BENCHMARK_LEAD = 3
# From a year, a season and a sex, as the report writes them, to the text of a row.
RowFinder = Callable[[str, str, str], str | None]


class ReportedModel:
    """Tables are [year, season, sex, age], from age 0, with the benchmarks' as one more year."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self.version = _version(report)
        report.lines("TIME_SERIES")
        series = report.table("TIME_SERIES", "era")
        self.series = series.where([era == "TIME" for era in series.words("era")])
        self._numbers = report.by_age("NUMBERS_AT_AGE", ["morph", "sex", "yr", "seas", "beg/mid"])
        self.morphs = {key[1]: key[0] for key in self._numbers}  # by sex
        self._refuse_features()
        self.years = np.unique(self.series.numbers("yr")).astype(np.int64)
        lengths = (report.find("DEFINITIONS", r"^Season_Durations:?(.*)") or "1").split()
        self.lengths = np.array([number(word) for word in lengths])  # in real years
        self.shape = len(self.years) + 1, len(self.lengths), len(self.morphs), report.age_count()
        self._check_shape()
        self.fleets = [
            int(heading[3:]) for heading in series.headings if re.fullmatch(r"f:_\d+", heading)
        ]
        self.has_benchmarks = report.value("DERIVED_QUANTITIES", "SSB_unfished") > 0
        self.numbers = self._numbers_at("B")

    def refusal(self, feature: str, remedy: str = "") -> InputError:
        return InputError(
            f"{self.report.path}: this model has {feature}, which simtest cannot carry over. "
            f"Nothing was written. {remedy}".strip()
        )

    def _refuse_features(self) -> None:
        if (areas := len(set(self.series.words("area")))) > 1:
            raise self.refusal(f"{areas} areas")
        if (morphs := len({key[0] for key in self._numbers})) > len(self.morphs):
            kinds = "growth patterns, platoons or times of settlement"
            raise self.refusal(f"{morphs} growth morphs ({kinds})")
        if self.report.find("PARAMETERS", r"^\d+\s+(Herm)"):
            raise self.refusal("fish that change sex (hermaphroditism)")
        if any(heading.startswith("hrate:") for heading in self.series.headings):
            raise self.refusal("Pope's approximation for F", "Run it with another F_Method.")

    def _check_shape(self) -> None:
        years, seasons, sexes, ages = self.shape
        is_whole = years > 2 and (np.diff(self.years) == 1).all() and (self.lengths > 0).all()
        if not is_whole or len(self.series.rows) != len(self.years) * seasons or not sexes:
            raise InputError(
                f"{self.report.path}: TIME_SERIES and NUMBERS_AT_AGE should have a row for each "
                "season of two years or more. Is the file cut short?"
            )
        for what, count, limit in (
            ("years", years - 1, MAX_YEARS),
            ("seasons", seasons, MAX_SEASONS),
            ("ages", ages, MAX_AGES),
            ("values in a table by age", years * seasons * sexes * ages, MAX_VALUES_AT_AGE),
        ):
            if count > limit:
                problem = f"{count:,} {what} are above the limit of {limit:,}."
                raise InputError(f"{self.report.path}: its {problem}")

    def by_season(self, heading: str) -> Floats:
        """A column of TIME_SERIES, [year, season]."""
        return self.series.numbers(heading).reshape(len(self.years), -1)

    def table(self, find: RowFinder, what: str | None = None) -> Floats:
        """NaN where there is no row. If `what` names the table, each past year must have one."""
        values = np.full(self.shape, np.nan)
        years = [*self.years, *([self.years[0] - _BENCHMARK_LEAD] if self.has_benchmarks else [])]
        for at, season, sex in np.ndindex(len(years), *self.shape[1:3]):
            words = (find(str(years[at]), str(season + 1), str(sex + 1)) or "").split()
            if len(words) == self.shape[3]:
                values[at, season, sex] = [number(word) for word in words]
            elif what and at < len(self.years):
                raise InputError(
                    f"{self.report.path}: there is no whole row of {what} for {years[at]}. Is the "
                    "file cut short, or damaged?"
                )
        return values

    def _numbers_at(self, moment: str) -> Floats:
        def find(year: str, season: str, sex: str) -> str | None:
            return self._numbers.get((self.morphs.get(sex, ""), sex, year, season, moment))

        numbers = self.table(find, "NUMBERS_AT_AGE")[:-1]
        if not (numbers >= 0).all():
            raise InputError(
                f"{self.report.path}: NUMBERS_AT_AGE has values that are negative or are not "
                "numbers. Did the run fail?"
            )
        return numbers

    @cached_property
    def loss(self) -> Floats:
        """Z in each past season, from the numbers at its start and middle; NaN with no fish."""
        middle = self._numbers_at("M")
        has_fish = (self.numbers > 0) & (middle > 0)
        kept = np.divide(middle, self.numbers, out=np.full_like(middle, np.nan), where=has_fish)
        return np.asarray(-2 * np.log(kept) / self.lengths[:, None, None])

    @cached_property
    def factors(self) -> dict[tuple[str, ...], str]:
        """The rows of AGE_SELEX."""
        return self.report.by_age("AGE_SELEX", ["factor", "fleet", "yr", "seas", "sex"])

    def factor(self, name: str, fleet: int, *, required: bool = True) -> Floats:
        """One of a fleet's tables in AGE_SELEX."""
        what = f"{name} of fleet {fleet} in AGE_SELEX" if required else None
        return self.table(lambda *key: self.factors.get((name, str(fleet), *key)), what)

    @cached_property
    def names(self) -> dict[int, str]:
        """Of the fleets that have a catch or an index."""
        names = {}
        for section in ("CATCH", "INDEX_2"):
            rows = self.report.table(section, "obs")
            for row in rows.rows:
                fleet, _, name = row[0].partition("_")  # the earliest versions join the two
                if fleet.isdecimal():
                    names[int(fleet)] = row[1] if "fleet_name" in rows.headings else name
        return names


def fleet_numbers(words: list[str]) -> Floats:
    """From a column of fleets, each perhaps joined to its name."""
    return np.array([number(word.partition("_")[0]) for word in words])


def _version(report: Report) -> str:
    version = report.find("", r"V(\d\.\d\d[\w.]*)")
    if version is None or not version.startswith("3.30"):
        found = f"version {version}" if version else "a version that it does not state"
        raise InputError(
            f"{report.path}: this is a report of Stock Synthesis, of {found}; only 3.30 is read. "
            "Convert a model of 3.24 with ss_trans, and run it again."
        )
    return version.rstrip("._")
