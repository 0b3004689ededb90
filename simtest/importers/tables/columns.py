"""What the columns of a table are, judged by their headings, when no stock file says so yet."""

import re
from collections.abc import Sequence

import numpy as np

from simtest.errors import InputError
from simtest.files.limits import MAX_INDICES
from simtest.files.tables.cells import (
    decimal_year_in,
    folded,
    is_calendar_year,
    spaced,
    without_unit,
)
from simtest.files.tables.table import Table
from simtest.files.tables.units import unit_of
from simtest.importers.choices import InitChoices
from simtest.importers.other_kinds import LAYOUTS

YEAR = (
    *("year", "yr", "years", "fishing_year", "fishing_season", "season", "yyyy", "timec"),
    *("año", "ano", "année", "annee", "jahr", "år"),
)
CATCH = (
    *("catch", "catches", "landings", "landing", "yield", "removals", "harvest"),
    *("captura", "capturas", "capture", "captures", "fangst", "fang", "obsc", "tcbest"),
    *("débarquements", "debarquements", "desembarques", "anlandungen"),
)
INDEX_NAME = ("index", "survey", "series", "fleet", "name")
INDEX_VALUE = ("value", "obs", "observation", "estimate", "cpue", "biomass", "index")
PRECISION = {
    "cv": ("cv", "c_v"),
    "sigma": ("sigma", "log_se", "logse", "se_log", "selog", "log_sd", "logsd", "sd_log", "sdlog"),
    "se": ("se", "s_e", "sd", "stderr", "std_err", "std_error"),
}
_EXPECTED = (*YEAR, *CATCH, *INDEX_NAME, *INDEX_VALUE, "time", *PRECISION, "ct", "bt")


def expected_headings(choices: InitChoices) -> list[str]:
    """The headings by which a table's header is found."""
    return list(dict.fromkeys([*_EXPECTED, *choices.catch, *choices.index]))


def words_of(name: str) -> set[str]:
    """The words in a heading or a file's name: "CatchSWO_2020" has catch and swo."""
    return set(re.findall(r"[^\W\d_]+", f"{spaced(name)} {without_unit(name)}".casefold()))


def parts_of(name: str) -> set[str]:
    """The words and numbers of a heading, each once: "SpringCV2" has spring, cv and 2."""
    return set(re.findall(r"[^\W\d_]+|\d+", spaced(name).casefold()))


def names_a_catch(heading: str) -> bool:
    return not words_of(heading).isdisjoint(CATCH)


def title_of(table: Table) -> str:
    """The name of a table's file, or of its sheet."""
    return table.sheet or table.path.stem


def is_titled(table: Table, words: Sequence[str]) -> bool:
    """Whether the name of a table's file, or of its sheet, has one of these words."""
    return bool(words_of(title_of(table)) & set(words))


def data_columns(table: Table) -> list[str]:
    """The headings of all but the columns of whole years."""
    years = [name for name in table.year_columns() if not table.has_decimal_years(name)]
    return [n for n in dict.fromkeys(table.columns) if n not in (table.heading("year"), *years)]


def is_readable(table: Table, heading: str) -> bool:
    """Whether every cell of a column is a number or missing."""
    try:
        table.numbers(heading)
    except InputError:
        return False
    return True


def first_of(table: Table, names: tuple[str, ...]) -> str | None:
    """The heading of the first of these columns that the table has."""
    return next((table.heading(name) for name in names if table.has(name)), None)


def year_column(table: Table) -> str:
    """The heading of the years: by its name, or else the one column that holds only years."""
    if named := first_of(table, YEAR):
        return named
    for heading in [*table.columns[:2], *filter(None, [first_of(table, ("time",))])]:
        if all(is_calendar_year(decimal_year_in(text)) for text in table.texts(heading)):
            return heading
    raise InputError(
        f"{table.source}: there is no column 'year' among {', '.join(table.columns[:12])}. "
        f"Give the table a row for each year, and head the column of years 'year'.\n{LAYOUTS}"
    )


def holds_codes(table: Table, heading: str) -> bool:
    """Whether a column such as "fleet" tells indices apart by number, as Stock Synthesis does.

    Its few small numbers come in long runs, unless the table is plainly a long one.
    """
    if (
        folded(heading) not in INDEX_NAME
        or not table.has("year")
        or not is_readable(table, heading)
    ):
        return False
    codes = np.abs(table.numbers(heading))
    if len(codes) < 4 or not ((codes % 1 == 0) & (codes <= MAX_INDICES)).all():
        return False
    kinds, runs = len(set(codes.tolist())), 1 + np.count_nonzero(np.diff(codes))
    is_long = table.has("obs") or len(set(table.texts("year"))) < len(table)
    return 2 * kinds <= len(codes) if is_long else runs == kinds <= len(codes) / 3


def long_columns(table: Table) -> tuple[str, str] | None:
    """The headings of the indices' names and of their values, if this is a long table."""
    if first_of(table, (*CATCH, "ct")):
        return None
    if table.has("index") and table.has("value"):
        return table.heading("index"), table.heading("value")
    names = [n for n in INDEX_NAME if table.has(n) and not table.holds_numbers(n)]
    names += [n for n in INDEX_NAME if table.has(n) and holds_codes(table, n)]
    values = [n for n in INDEX_VALUE if table.holds_numbers(n) and n not in names]
    if names and values:
        return table.heading(names[0]), table.heading(values[0])
    return None


def precision_columns(table: Table, heading: str) -> dict[str, str]:
    """The headings of an index's "cv", "sigma" and "se": NAME_cv, cv_NAME, or a "cv" beside it."""
    name, position = without_unit(heading), table.columns.index(heading)
    beside = [folded(without_unit(h)) for h in table.columns[position + 1 : position + 2]]
    found = {}
    for kind, words in PRECISION.items():
        forms = [
            form
            for word in words
            for form in (f"{heading}_{word}", f"{name}_{word}", f"{word}_{name}")
        ]
        forms += [word for word in words if word in beside]
        forms += [f"{name}cv", f"cv{name}"] if kind == "cv" else []
        if column := first_of(table, tuple(forms)):
            is_of_log = kind == "se" and folded(unit_of(column)) in ("log", "ln", "log_scale")
            found["sigma" if is_of_log else kind] = column
    return found
