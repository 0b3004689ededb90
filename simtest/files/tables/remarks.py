"""Which rows under a header are data, and which are comments, totals, footnotes or units."""

import re
from collections import Counter
from itertools import islice, pairwise

from simtest.files.tables.cells import UNCALCULATED, Cell, cell_text, folded, is_blank, is_numeric
from simtest.files.tables.sheets import NumberedRow

_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average|median)( ?[:(].*)?", re.I)
_STATISTIC = re.compile(
    r"\b(totals?|sum|mean|average|avg|median|m(in|ax)(imum)?|sd|st\.? ?dev|change"
    r"|summe|gesamt|mittel(wert)?|moyenne|suma|media|promedio)\b",
    re.I,
)
_REMARK = re.compile(
    r"#(?![A-Z/0]+[!?]?$)|//|[*\u2020\u2021]|((foot)?notes?|sources?) ?(:|$)", re.I
)
_WORD = re.compile(r"[^\W\d]{3}|[^\x00-\x7f]{2}")
_SPAN = re.compile(r"(\d{4}) ?[-\u2013] ?(\d\d|\d{4})")


def first_filled(row: NumberedRow) -> tuple[int, str]:
    return next((at, cell_text(cell)) for at, cell in enumerate(row.cells) if not is_blank(cell))


def without_remarks(
    body: list[NumberedRow], headings: list[str]
) -> tuple[list[NumberedRow], list[NumberedRow], list[Cell]]:
    """The rows of data; the others, such as comments, totals and footnotes; and any units."""
    width = len(headings)
    year_columns = [at for at, name in enumerate(headings) if folded(name) == "year"]
    full = list(islice((row.cells for row in body if any(map(is_numeric, row.cells))), 500))
    numeric = {
        column
        for column in range(width)
        if (cells := [r[column] for r in full if column < len(r) and not is_blank(r[column])])
        and 2 * sum(map(is_numeric, cells)) >= len(cells)
    }
    labels = Counter(first_filled(row) for row in body)
    gaps = [below.number for above, below in pairwise(body) if below.number > above.number + 1]

    def is_remark(row: NumberedRow, at_an_end: bool) -> bool:
        column, text = first_filled(row)
        if text == UNCALCULATED:
            return False
        if is_numeric(text):  # a footnote's number, where years are expected
            rest = [cell for cell in row.cells[column + 1 :] if not is_blank(cell)]
            is_footnote = len(text) == 1 and bool(rest) and not any(map(is_numeric, rest))
            return is_footnote and at_an_end and column in year_columns and " " in str(rest[0])
        numbers = sum(map(is_numeric, row.cells))
        if (span := _SPAN.fullmatch(text)) and at_an_end and labels[column, span[1]]:
            return True  # a total or mean of years that have their own rows
        if _SUMMARY.fullmatch(text):
            # With a year, it is an observation of an index that is called "Total".
            has_year = any(is_numeric(c) for at in year_columns for c in row.cells[at : at + 1])
            return column in numeric or (at_an_end and labels[column, text] == 1 and not has_year)
        if at_an_end and column in numeric and _is_of_many_years(text):
            return True
        if _REMARK.match(text) and (column in numeric or not numbers or text.startswith("# ")):
            return True
        has_words = any(_WORD.search(str(cell)) for cell in row.cells)
        if width > 1 and sum(not is_blank(cell) for cell in row.cells) == 1:
            if column in numeric:
                return has_words or not re.search(r"\d", text)
            return labels[column, text] == 1 and (at_an_end or column > 0)
        if column not in numeric:
            return at_an_end and not numbers and len(text.split()) > 2
        if not numbers:
            return has_words and width > 1
        is_apart = bool(gaps) and row.number >= gaps[0] and not re.search(r"\d{4}", text)
        is_sentence = numbers == 1 and not text[:4].isdigit() and bool(re.search(" |:$", text))
        return at_an_end and bool(_WORD.search(text)) and (is_apart or is_sentence)

    end = len(body)
    while end and is_remark(body[end - 1], at_an_end=True):
        end -= 1
    start = int(end > 1 and _is_units(body[0], numeric))
    is_data = [start <= at < end and not is_remark(row, False) for at, row in enumerate(body)]
    return (
        [row for row, keep in zip(body, is_data, strict=True) if keep],
        [row for row, keep in zip(body, is_data, strict=True) if not keep],
        [c if at in numeric else "" for at, c in enumerate(body[0].cells)] if start else [],
    )


def _is_of_many_years(label: str) -> bool:
    """Such as "Mean 2021-2025" or "5-year average". But "2025 total" may be that year's data."""
    years = re.findall(r"\d{4}(?: ?[-/\u2013] ?\d+)?", label)
    is_one_year = len(years) == 1 and is_numeric(years[0]) and "since" not in label.lower()
    return bool(_STATISTIC.search(label)) and not is_one_year


def _is_units(row: NumberedRow, numeric: set[int]) -> bool:
    if any(map(is_numeric, row.cells)) or UNCALCULATED in row.cells:
        return False
    words = [str(cell) for at, cell in enumerate(row.cells) if at in numeric and not is_blank(cell)]
    is_marked = is_blank(row.cells[0]) or any(word.startswith(("(", "[")) for word in words)
    return len(words) > 1 or (bool(words) and is_marked)
