"""What the columns of a table are, judged by their headings, when no stock file says so yet."""

import re

from simtest.errors import InputError
from simtest.files.tables.cells import folded, without_unit, year_in
from simtest.files.tables.table import Table

YEAR = ("year", "yr", "years", "fishing_year", "fishing_season", "season", "yyyy")
CATCH = (
    *("catch", "catches", "landings", "landing", "yield", "removals", "harvest"),
    *("captura", "capturas", "capture", "captures", "fangst"),
)
INDEX_NAME = ("index", "survey", "series", "fleet", "name")
INDEX_VALUE = ("value", "obs", "observation", "estimate", "cpue", "biomass", "index")
PRECISION = {
    "cv": ("cv", "c_v"),
    "sigma": ("sigma", "log_se", "logse", "se_log", "selog", "log_sd", "logsd", "sd_log", "sdlog"),
    "se": ("se", "s_e", "sd", "stderr", "std_err", "std_error"),
}
EXPECTED = tuple(dict.fromkeys((*YEAR, *CATCH, *INDEX_NAME, *INDEX_VALUE, "time", *PRECISION)))

_INDEX_WORDS = {"cpue", "lpue", "index", "idx", "survey", "abundance", "acoustic", "rate", "per"}
_COVARIATE_WORDS = {
    *("temp", "temperature", "sst", "salinity", "depth", "upwelling", "enso", "pdo", "nao"),
    *("month", "day", "date", "time", "price", "length", "maturity", "effort"),
}
_OTHER_WORDS = {
    *YEAR,
    *("days", "hours", "trips", "vessels", "boats", "hooks", "hauls", "tows", "samples"),
    *("tac", "quota", "discards", "weight", "age", "mature", "id", "row", "unnamed"),
    *("note", "notes", "footnote", "comment", "comments", "remarks", "source"),
}
_ERROR_WORDS = {
    *(word for words in PRECISION.values() for word in words),
    *("lower", "upper", "lcl", "ucl", "lci", "uci", "ci", "var", "variance"),
}


def words_of(name: str) -> set[str]:
    """The words in a heading or a file's name: "CatchSWO_2020" has catch and swo."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_unit(name))
    return set(re.findall(r"[^\W\d_]+", f"{spaced} {without_unit(name)}".casefold()))


def is_never_an_index(heading: str) -> bool:
    """Whether a heading says that its column is a catch, a covariate or another's error."""
    words = words_of(heading)
    is_rate = bool(words & {"per", "rate", "cpue", "lpue"})
    return bool(words & _ERROR_WORDS or (words & {*CATCH, *_COVARIATE_WORDS} and not is_rate))


def is_named_like_an_index(heading: str) -> bool:
    """Whether a heading says that its column is an index of abundance."""
    return bool(words_of(heading) & _INDEX_WORDS) and not is_never_an_index(heading)


def is_named_like_something_else(heading: str) -> bool:
    """Whether a heading suggests that its column is not an index."""
    return is_never_an_index(heading) or bool(words_of(heading) & {"total", *_OTHER_WORDS})


def could_be_catch(heading: str) -> bool:
    """Whether nothing in a heading speaks against its column being a fleet's catch."""
    against = _INDEX_WORDS | _COVARIATE_WORDS | _ERROR_WORDS | {"tac", "quota", "unnamed"}
    return not words_of(heading) & against


def is_a_logarithm(heading: str) -> bool:
    """Whether a heading is like log_CPUE, ln(CPUE) or "CPUE (log)", and not "Logbook CPUE"."""
    start = r"(log|ln)(10|e)?(_(?!normal|book)|\(|cpue|index)"
    return bool(re.search(rf"^{start}|[_(]log(10)?(_scale)?\)?$|\(ln\)$", folded(heading)))


def data_columns(table: Table) -> list[str]:
    """The headings of all but the columns of years."""
    years = {table.heading("year"), *table.year_columns()}
    return [name for name in dict.fromkeys(table.columns) if name not in years]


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
    for heading in table.columns[:2]:
        if all(1800 <= (year_in(text) or 0) <= 2200 for text in table.texts(heading)):
            return heading
    raise InputError(
        f"{table.source}: there is no column 'year' among {', '.join(table.columns[:12])}. "
        "Give the table a row for each year, and head the column of years 'year'."
    )


def long_columns(table: Table) -> tuple[str, str] | None:
    """The headings of the indices' names and of their values, if this is a long table."""
    if table.has("index") and table.has("value") and not table.has("catch"):
        return table.heading("index"), table.heading("value")
    names = [n for n in INDEX_NAME if table.has(n) and not table.holds_numbers(n)]
    values = [n for n in INDEX_VALUE if table.has(n) and table.holds_numbers(n)]
    if names and values and not table.has("catch"):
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
            found[kind] = column
    return found
