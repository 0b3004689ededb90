"""The latest rows of a table, where a mark says that they are a forecast or not yet final."""

import re
from collections.abc import Iterator, Sequence

from simtest.files.tables.cells import cell_text, is_calendar_year, is_numeric, year_in
from simtest.files.tables.sheets import NumberedRow

_UNSETTLED = re.compile(
    r"\b(forecast|project(ed|ion)|predict|provis[io]|prelim|incomplete|not (yet )?(final|complete)"
    r"|to date|so far|ytd\b|part(ial)? year|(interim|intermediate) year"
    r"|prognos|vorl\w+ufig|voorlopig|forel\wp|forel\wb|pr[e\u00e9]vis[it])",
    re.I,
)
# These say it only when they stand alone: "TAC overshot" is a remark on a real catch.
_ALONE = re.compile(
    r"(^|\()[\W\d]*(tac|quota|advice|assumed|expected|planned|partial|prov|prel|proj)[\W\d]*$", re.I
)
_FOOTNOTE_MARK = re.compile(r"[*\u2020\u2021]+")
_RECENT_YEARS = 3  # a catch may be provisional while later rows already have their surveys
_MOST_NOTES = 3


def unsettled_rows(rows: Sequence[NumberedRow], remarks: Sequence[NumberedRow]) -> list[str]:
    """A note for each mark, in a row or in the `remarks` under the table, on the latest years."""
    dated = _with_years(rows)
    if not dated:
        return []
    footnotes = [" ".join(map(cell_text, row.cells)).strip() for row in remarks]
    footnotes = [text for text in footnotes if _UNSETTLED.search(text) or _ALONE.search(text)]
    # What the first year has too is a name, or is true of the whole table.
    first = min(year for year, _, _ in dated)
    names = {cell for year, _, row in dated if year == first for cell in row.cells}
    marks: dict[int, str] = {}
    for year, label, row in dated:
        texts = [cell for cell in row.cells if isinstance(cell, str) and cell not in names]
        if year > first and (mark := next(_marks(year, label, texts, footnotes), None)):
            marks.setdefault(year, mark)
    settled = max(year for year, _, _ in dated if year not in marks)
    years_of: dict[str, list[str]] = {}
    for year in sorted(year for year in marks if year > settled - _RECENT_YEARS):
        years_of.setdefault(marks[year][:60], []).append(str(year))
    return [
        f"the numbers of {', '.join(years)} are marked '{mark}', but are read as real data. Clear "
        "any that is a forecast, or a catch for only part of the year."
        for mark, years in years_of.items()
    ][-_MOST_NOTES:]


def _with_years(rows: Sequence[NumberedRow]) -> list[tuple[int, str, NumberedRow]]:
    """The rows that hold more than a year, each with its year as a number and as written."""
    for at in range(min((len(row.cells) for row in rows), default=0)):
        if all(is_calendar_year(year_in(row.cells[at])) for row in rows[:5]):
            return [
                (year, cell_text(row.cells[at]), row)
                for row in rows
                if (year := year_in(row.cells[at]))
                if any(map(is_numeric, [*row.cells[at + 1 :], *row.cells[:at]]))
            ]
    return []


def _marks(year: int, label: str, texts: list[str], footnotes: list[str]) -> Iterator[str]:
    yield from (text for text in texts if _UNSETTLED.search(text) or _ALONE.search(text))
    signs = _FOOTNOTE_MARK.findall(label)
    for text in footnotes:
        sign = _FOOTNOTE_MARK.match(text)
        if (sign and sign[0] in signs) or re.search(rf"\b{year}\b", text):
            yield text
