"""What the text of one cell means: a number, a year, a name, or nothing."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

# A workbook's numeric cells arrive as floats, and need no reading.
Cell = str | float
DecimalMark = Literal[".", ","]

UNCALCULATED = "a formula with no saved result"
MISSING_NUMBERS = (-999.0, -9999.0)
_MISSING_WORDS = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nd", "n.d.", "."]
) | {"#div/0!"}  # a catch rate in a year with no effort
_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212"
_PLAIN = str.maketrans(
    dict.fromkeys(_DASHES, "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | {"\u2019": "'", "\uff0e": ".", "\uff05": "%"}
    | {chr(0xFF10 + digit): str(digit) for digit in range(10)}
)
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\ufeff]")


def _number_pattern(point: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{separator} '])(?:\d{{3}}(?P=gap))*\d{{3}}"
    lakhs = rf"[1-9]\d?(?:{separator}\d\d)+{separator}\d{{3}}"
    return re.compile(
        rf"(?P<sign>[+-]?)(?=[{point}]?\d)(?P<whole>\d*|(?:{grouped}|{lakhs})(?![eE]))"
        rf"(?:{point}(?P<part>\d*))?(?:[eE](?P<power>[+-]?\d{{1,4}}))? ?(?P<percent>%?)",
        re.ASCII,
    )


_NUMBER = {".": _number_pattern(r"\.", ","), ",": _number_pattern(",", r"\.")}
_YEAR = re.compile(
    r"(?:(?P<year>\d{1,4}|[12][,. ']\d{3})(?:[.,]0{1,2}|(?<=\d{4})[.,]0+)?"
    r"|(?P<first>\d{4}) ?[/_-] ?(?P<second>\d\d|\d{4})"
    r"|(?P<dated>\d{4})-(?:\d\d-01|12-31)(?:[ T]00:00:00)?)"
    r" ?(?:[*\u2020\u2021]+|\([^\d()]+\))?",
    re.ASCII,
)
_AGE = re.compile(r"(?:age|a|x)?[ _.]?(\d{1,3})(?:\.0)? ?(?:\+|\.|plus)?", re.I)
_DATE = re.compile(
    r"(?:(?P<first>\d{4})[-/.]\d\d?[-/.]\d\d?"
    r"|(?:\d\d?[-/.]\d\d?[-/.]|\d\d?/|(?:\d\d?[- ])?[A-Za-z]{3,9}[- ](?:\d\d?, )?)(?P<last>\d{4}))"
    r"(?:[ T][\d:]+)?",
    re.ASCII,
)


class Percentage(float):
    """A fraction that a workbook shows as a percentage."""


class Readings(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; None if it has none."""

    point: float | None
    comma: float | None

    def under(self, mark: DecimalMark) -> float | None:
        """The value with this decimal mark."""
        return self.point if mark == "." else self.comma

    @property
    def proves(self) -> DecimalMark | None:
        """The decimal mark, if only one makes the cell a number."""
        if (self.point is None) == (self.comma is None):
            return None
        return "." if self.comma is None else ","


def tidy(text: str) -> str:
    """The cell without stray spaces, and without the marks that make a spreadsheet keep text."""
    text = _INVISIBLE.sub("", text).strip()
    if text.endswith('"') and text.startswith(('="', '"')) and text.count('"') == 2:
        return text.removeprefix("=")[1:-1].strip()
    return text[1:] if re.match(r"'+[=+\-@\d]", text) and not text.endswith("'") else text


def is_blank(cell: Cell) -> bool:
    """Whether the cell is empty, or holds a word or a dash that stands for a missing value."""
    return isinstance(cell, str) and cell.casefold().strip("-" + _DASHES) in _MISSING_WORDS


def readings(cell: Cell) -> Readings:
    """The numbers that a cell can stand for."""
    if isinstance(cell, float):
        return Readings(cell, cell)
    text = cell if cell.isascii() else cell.translate(_PLAIN)
    if text.endswith((" F", " E")):  # FAO's flags for an estimate
        text = text[:-2]
    return Readings(_value(text, "."), _value(text, ","))


@lru_cache(maxsize=2**16)
def _value(text: str, mark: DecimalMark) -> float | None:
    found = _NUMBER[mark].fullmatch(text)
    if found is None:
        return None
    # A percentage moves the exponent, so that 28% is the very same float as 0.28.
    power = int(found["power"] or 0) - (2 if found["percent"] else 0)
    whole = re.sub(r"\D", "", found["whole"])
    return float(f"{found['sign']}0{whole}.{found['part'] or 0}e{power}")


def is_percentage(cell: Cell) -> bool:
    """Whether the cell ends in a percent sign."""
    return cell.endswith(("%", "\uff05")) if isinstance(cell, str) else type(cell) is Percentage


def year_in(cell: Cell) -> int | None:
    """The year that a cell names. A season such as 1985/86 goes by its first year."""
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() and 0 <= cell <= 9999 else None
    if len(cell) <= 4 and cell.isascii() and cell.isdigit():
        return int(cell)
    found = _YEAR.fullmatch(cell.translate(_PLAIN))
    if found is None:
        return None
    if found["first"]:
        first = int(found["first"])
        return first if int(found["second"]) in (first + 1, (first + 1) % 100) else None
    return int(re.sub(r"\D", "", found["year"] or found["dated"]))


def is_calendar_year(year: float | None) -> bool:
    """Whether a number could be a year of a fishery's data, where no heading says that it is."""
    return year is not None and 1800 <= year <= 2200


def age_in(label: str) -> int | None:
    """The age that a label such as 3, age_3, X3 or 8+ names. R turns the plus into a point."""
    found = _AGE.fullmatch(label.strip())
    return int(found[1]) if found else None


def is_date(cell: Cell) -> bool:
    """Whether a cell names a day or a month."""
    return isinstance(cell, str) and bool(_DATE.fullmatch(cell))


def year_of_date(cell: Cell) -> int | None:
    """As `year_in`, or the year of a date such as 2005-07-15, 15/7/2005 or July 2005."""
    found = _DATE.fullmatch(cell) if isinstance(cell, str) else None
    return int(found["first"] or found["last"]) if found else year_in(cell)


def decimal_year_in(cell: Cell) -> float | None:
    """The year that a cell names, with any fraction of it: 2001.625, or 2001,625."""
    if (year := year_in(cell)) is not None:
        return float(year)
    text = cell_text(cell).translate(_PLAIN).replace(",", ".")
    return float(text) if re.fullmatch(r"[12]\d{3}\.\d+", text, re.ASCII) else None


def is_numeric(cell: Cell) -> bool:
    """Whether the cell holds a number or a year, under any reading."""
    if isinstance(cell, float) or _NUMBER["."].fullmatch(cell):
        return True
    return readings(cell) != (None, None) or year_in(cell) is not None


def cell_text(cell: Cell) -> str:
    """The cell as a user would type it."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


@lru_cache(maxsize=2**12)
def folded(name: str) -> str:
    """A name without its case, and with spaces, points and hyphens all written as `_`."""
    plain = unicodedata.normalize("NFKC", name).translate(_PLAIN).casefold()
    return re.sub(r"[\s_.\-]+", "_", plain).strip("_")


def spaced(heading: str) -> str:
    """A heading without its unit, and with its run-on words apart: "CatchSWO" is "Catch SWO"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_unit(heading))


def without_unit(heading: str) -> str:
    """A heading without the unit or footnote mark that follows it: "Catch (t)" is "Catch"."""
    return re.sub(r"(?<=.)(?:\([^()]*\)|\[[^\[\]]*\]|%|\*+)$", "", heading).strip()
