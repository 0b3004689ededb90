"""The sections of a Report.sso, and their tables. Columns are found by name, in any 3.30."""

import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simtest.engine.arrays import Floats
from simtest.errors import InputError
from simtest.files.limits import MAX_REPORT_BYTES
from simtest.importers.stock_synthesis.values import number

_WANTED = {
    *("DEFINITIONS", "LIKELIHOOD", "PARAMETERS", "DERIVED_QUANTITIES", "CATCH", "TIME_SERIES"),
    *("SPAWN_RECRUIT", "INDEX_1", "INDEX_2", "FIT_AGE_COMPS", "AGE_SELEX", "NUMBERS_AT_AGE"),
    *("CATCH_AT_AGE", "Natural_Mortality", "MEAN_BODY_WT(Begin)", "AGE_AGE_KEY"),
    "Natural_Mortality_Bmark",
}
# Later versions number their titles. In earlier ones, these follow the sections that are wanted.
_TITLE = re.compile(
    r"\S+ +report:\d|(MGparm_By|SPR_ser|Full_Spawn|INDEX_3|FIT_SIZE|OVERALL_C|ENVIRONMENTAL_D"
    r"|TAG_Rec|BIOMASS_AT|NUMBERS_AT_[AL]\w+_|NUMBERS_AT_L|DISCARD_|BIOLOGY|Growth_Par|MEAN_SIZE"
    r"|SELEX_d|Natural_Mortality_|Composition_D|Input_Var)"
)
_OLD_NAMES = {
    "year": "yr",
    "season": "seas",
    "gender": "sex",
    "mkt": "part",
    "name": "fleet_name",
    "yr.frac": "time",
    "nsamp": "nsamp_adj",
}
_TOP = 20_000
_LONGEST_LINE = 2**20


def is_report(path: Path) -> bool:
    """Whether a file starts as Stock Synthesis's Report.sso does."""
    try:
        with path.open(encoding=_encoding(path), errors="replace") as file:
            top = file.read(_TOP)
    except (OSError, ValueError):
        return False
    return bool(re.search(r"^Data_File:", top, re.M)) and "Control_File:" in top


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        is_wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    return "utf-16" if is_wide else "utf-8-sig"


@dataclass(frozen=True)
class ReportRows:
    """A table of a section. Its headings are in lower case."""

    place: str
    headings: list[str]
    rows: list[list[str]]

    def words(self, heading: str) -> list[str]:
        if heading not in self.headings:
            raise InputError(f"{self.place} has no column '{heading}'. Is the file damaged?")
        at = self.headings.index(heading)
        return [row[at] if at < len(row) else "" for row in self.rows]

    def numbers(self, heading: str, default: float | None = None) -> Floats:
        if default is not None and heading not in self.headings:
            return np.full(len(self.rows), default)
        return np.array([number(word) for word in self.words(heading)])

    def where(self, keep: Sequence[bool] | np.ndarray) -> "ReportRows":
        rows = [row for row, is_kept in zip(self.rows, keep, strict=True) if is_kept]
        return ReportRows(self.place, self.headings, rows)


class Report:
    """The lines of the sections that are used. The others, most of a large file, are not kept."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.stat().st_size > MAX_REPORT_BYTES:
            limit = MAX_REPORT_BYTES // 2**20
            raise InputError(f"{path}: larger than the limit of {limit:,} MB for a report.")
        try:
            self._sections = self._read(_encoding(path), "strict")
        except UnicodeError:
            self._sections = self._read("cp1252", "replace")

    def _read(self, encoding: str, errors: str) -> dict[str, list[str]]:
        sections: dict[str, list[str]] = {"": []}
        kept: list[str] | None = sections[""]
        with self.path.open(encoding=encoding, errors=errors) as file:
            while line := file.readline(_LONGEST_LINE):
                if line[0].isalpha():
                    title = line.split(None, 1)[0].replace("(begin)", "(Begin)")
                    if title in _WANTED and title not in sections:
                        kept = sections[title] = []
                    elif _TITLE.match(line) and "DEFINITIONS" in sections:
                        kept = None
                if kept is not None and not line.isspace():
                    kept.append(line)
        return sections

    def has(self, section: str) -> bool:
        return section in self._sections

    def lines(self, section: str) -> list[str]:
        """With the title's line. The section "" is the top of the file."""
        if section not in self._sections:
            raise InputError(
                f"{self.path}: it has no section {section}. If the file is not cut short, run "
                "Stock Synthesis again with the detailed output set to 1 in starter.ss."
            )
        return self._sections[section]

    def find(self, section: str, pattern: str) -> str | None:
        """The first group of the pattern, in the first line that has it."""
        search = re.compile(pattern, re.I).search
        matches = (search(line) for line in self._sections.get(section, []))
        return next((found[1] for found in matches if found), None)

    def value(self, section: str, label: str) -> float:
        """The number after a label, which is a pattern; NaN if there is none."""
        return number(self.find(section, rf"^\s*(?:\d+\s+)?(?:{label})\s+(\S+)") or "")

    def table(self, section: str, heading: str) -> ReportRows:
        """The rows that start with a number, under the first header that has this heading."""
        headings, lines = self._under(section, heading, required=False)
        rows = []
        for line in lines:
            if not line.lstrip()[:1].isdigit():
                break
            rows.append(line.split())
        return ReportRows(f"{self.path}: {section}", headings, rows)

    def by_age(self, section: str, labels: Sequence[str]) -> dict[tuple[str, ...], str]:
        """The text of each row's values, by its labels. A label that the table lacks is ""."""
        headings, lines = self._under(section, "0", required=True)
        width = headings.index("0")
        places = [headings.index(label) if label in headings else None for label in labels]
        rows: dict[tuple[str, ...], str] = {}
        for line in lines:
            words = line.split(None, width)
            if len(words) > width:
                key = tuple("" if at is None else words[at] for at in places)
                # Some versions give the benchmarks' row a second era.
                rows.setdefault(key, words[width].removeprefix("TIME "))
        return rows

    def age_count(self) -> int:
        headings, _ = self._under("NUMBERS_AT_AGE", "0", required=True)
        return len(headings) - headings.index("0")

    def _under(
        self, section: str, heading: str, *, required: bool
    ) -> tuple[list[str], Iterator[str]]:
        lines = iter(self.lines(section)[1:] if required or self.has(section) else [])
        for line in lines:
            headings = [_OLD_NAMES.get(word, word) for word in line.lower().split()]
            is_header = line.lstrip()[:1].isalpha() and not headings[0].endswith(":")
            if heading == "0":  # a remark may have a 0 too, but does not end with the oldest age
                is_header &= headings[-1].isdecimal()
            if is_header and heading in headings[heading == "0" :]:
                return headings, lines
        if required:
            raise InputError(
                f"{self.path}: the section {section} has no table by age. Run Stock Synthesis "
                "again with the detailed output set to 1 in starter.ss."
            )
        return [heading], lines
