"""Lowestoft files: one quantity by year and age, or a list of surveys."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simtest.engine.arrays import Floats, Ints
from simtest.errors import InputError
from simtest.files.limits import MAX_AGES, MAX_YEARS
from simtest.importers.age_tables.year_age import YearAgeTable

_FULL, _ONE_ROW, _ONE_NUMBER, _ONE_COLUMN = 1, 2, 3, 5
_GAP = r"[ \t,;]+"
_REST = r"(?:[ \t,;][^\n]*)?\n\s*"
_YEARS = rf"\d{{4}}{_GAP}\d{{4}}{_REST}"
_AGES = rf"-?\d{{1,3}}{_GAP}-?\d{{1,3}}"
_QUANTITY = re.compile(rf".*\n\s*\d+{_REST}{_YEARS}{_AGES}{_REST}[1-5][ \t,;]*(?:[^\d\s.].*)?\n")
_SURVEYS = re.compile(
    rf".*\n\s*\d+[ \t,;]*\n\s*.+\n\s*{_YEARS}(?:[\d.]+{_GAP}){{3}}[\d.]+{_REST}-?\d"
)


@dataclass(frozen=True)
class GivenSurvey:
    """A survey's catch for each unit of effort. With no ages, it is one of biomass."""

    name: str
    table: YearAgeTable
    time: float | None = None


def is_quantity(text: str) -> bool:
    return bool(_QUANTITY.match(text[:2000]))


def is_surveys(text: str) -> bool:
    return bool(_SURVEYS.match(text[:2000]))


class _Lines:
    """The lines after the title and the line that follows it, without blank ones."""

    def __init__(self, text: str, path: Path) -> None:
        self._path = path
        lines = [(n, line.strip(" \t,;")) for n, line in enumerate(text.split("\n"), 1)][1:]
        self._left = [pair for pair in lines if pair[1] and not pair[1].startswith("#")][:0:-1]
        self._number = 2

    def __bool__(self) -> bool:
        return bool(self._left)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self._path}: line {self._number}: {problem}")

    def text(self, what: str) -> str:
        if not self._left:
            raise self.error(f"the file ends before {what}. Is it cut short?")
        self._number, line = self._left.pop()
        return line

    def starts_with_numbers(self) -> bool:
        return bool(self._left) and bool(re.fullmatch(r"[-+\d.eE\s,;NA]+", self._left[-1][1]))

    def numbers(self, what: str, count: int) -> Floats:
        """The first so many of a line; any more are passed over. NA is NaN."""
        line = self.text(what)
        if re.search(r"\d,\d", line) and re.search(r"\d[ \t;]+\d", line) and "." not in line:
            line = line.replace(",", ".")
        words = re.split(_GAP, line)[:count]
        try:
            values = [math.nan if word == "NA" else float(word) for word in words]
        except ValueError:
            values = []
        if len(values) < count or math.inf in map(abs, values):
            raise self.error(f"{what} should be {count} number(s), and the line is '{line[:60]}'.")
        return np.array(values)

    def span(self, what: str, most: int) -> Ints:
        first, last = self.numbers(f"the first and last {what}", 2)
        if not (0 <= last - first < most and abs(last) < 10_000):
            raise self.error(f"{first:g} to {last:g} cannot be the {what}s; the limit is {most:,}.")
        return np.arange(int(first), int(last) + 1)

    def rows(self, years: Ints, count: int) -> Floats:
        rows = np.array([self.numbers(f"the row of {year}", count) for year in years])
        return np.where(rows < 0, np.nan, rows)


def read_quantity(text: str, path: Path) -> YearAgeTable:
    """A full table, one row, one number or one column."""
    lines = _Lines(text, path)
    years, ages = lines.span("year", MAX_YEARS), lines.span("age", MAX_AGES)
    layout = lines.numbers("the code of the layout", 1)[0]
    if layout not in (_FULL, _ONE_ROW, _ONE_NUMBER, _ONE_COLUMN):
        raise lines.error(f"the code of the layout is {layout:g}, and should be 1, 2, 3 or 5.")
    by_year, by_age = layout in (_FULL, _ONE_COLUMN), layout in (_FULL, _ONE_ROW)
    values = lines.rows(years if by_year else years[:1], len(ages) if by_age else 1)
    if by_year and lines.starts_with_numbers():
        lines.text("")
        raise lines.error(f"there are more rows than the years {years[0]} to {years[-1]}.")
    return YearAgeTable(path, years if by_year else None, ages if by_age else None, values)


def read_surveys(text: str, path: Path) -> list[GivenSurvey]:
    """The count of surveys on the second line is often wrong, and is not used."""
    lines, surveys = _Lines(text, path), []
    while lines:
        name = lines.text("a survey's name")
        years = lines.span("year", MAX_YEARS)
        start, end = lines.numbers(f"the settings of {name}", 4)[2:]
        if not (0 <= start <= 1 and 0 <= end <= 1):
            raise lines.error(f"the times of {name} should be shares of the year, from 0 to 1.")
        ages = lines.span("age", MAX_AGES)
        is_biomass = ages[0] < 0
        rows = lines.rows(years, 2 if is_biomass else 1 + len(ages))
        values = rows[:, 1:] / np.where(rows[:, :1] > 0, rows[:, :1], np.nan)
        table = YearAgeTable(path, years, None if is_biomass else ages, values)
        surveys.append(GivenSurvey(name, table, float(start + end) / 2))
    return surveys
