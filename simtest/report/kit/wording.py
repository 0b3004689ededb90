"""Numbers and names as a reader meets them, in the terminal and on the page alike.

An error follows "+/-", which any terminal can print; the page's template makes that a sign.
"""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from simtest.data.sentences import listed, magnitude, rounded, to_places

# A row of a table, or a part of a record. A stored record has None in place of NaN.
Fields = Mapping[Any, Any]
MISSING = "n/a"
# An error this small beside its value is the rounding of a constant.
_ROUNDING = 1e-9
# Columns of the results, by the form that they take.
_SHARES = {
    *("relative_bias", "median_relative_error", "mare", "coverage", "cv", "mean_absolute_error"),
    *("bias_difference", "absolute_error_difference", "median_cv", "implied_cv", "share"),
    *("last_relative_change", "recent_relative_change", "area_share", "reference_survival"),
    *("risk", "risk_1", "fresh_risk", "max_risk", "closure", "catch_variability"),
    *("kobe_green", "yield_over_msy", "rebuilt"),
}
_SIGNED = {
    *("relative_bias", "median_relative_error", "bias_difference", "absolute_error_difference"),
    *("last_relative_change", "recent_relative_change"),
}
_COUNTS = {"n", "failed", "count", "fits", "starts", "samples", "tows", "females", "counts"}
# The rows of performance.csv that hold shares.
_SHARE_STATISTICS = {
    *("biomass_below", "yield_below", "closure", "catch_variability", "risk_1", "risk_2"),
    *("risk_3", "fishing_capped", "failed_assessments", "rebuilt", "reached_b_msy"),
    *("above_b_msy", "under_f_msy", "kobe_green", "yield_over_msy"),
}
_WAITS = {"years_to_rebuild", "years_to_b_msy"}


def is_known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def amount(value: float | None, digits: int = 3) -> str:
    """A number to `digits` digits, with an exponent only if it is very large or small."""
    if value is None or not math.isfinite(value):
        return MISSING
    return rounded(value, digits)


def with_error(
    value: float | None, error: float | None, *, digits: int = 1, unit: str = "", sign: bool = False
) -> str:
    """A value, rounded where its error's first `digits` digits end."""
    if value is None or not math.isfinite(value):
        return MISSING
    plus = "+" if sign and value > 0 else ""
    if error is None or not math.isfinite(error) or error <= _ROUNDING * abs(value):
        return f"{plus}{amount(value, digits + 2)}{unit}"
    if not 1e-6 <= error < 1e9 or abs(value) >= 1e10:
        return f"{plus}{amount(value)}{unit} +/- {amount(error, digits)}{unit}"
    places = digits - 1 - magnitude(float(f"{error:.{digits}g}"))
    if places < 0:  # a large error must not round the value itself away
        places = min(0, max(places, 1 - magnitude(value or 1.0)))
    shown = to_places(value, places)
    return f"{plus if shown.strip('0.') else ''}{shown}{unit} +/- {to_places(error, places)}{unit}"


def percent(
    share: float | None, error: float | None = None, *, digits: int = 1, sign: bool = False
) -> str:
    """`with_error` for a fraction."""
    value, spread = (None if part is None else 100 * part for part in (share, error))
    return with_error(value, spread, digits=digits, unit="%", sign=sign)


def percent_of(row: Fields, column: str, *, sign: bool = False) -> str:
    """A row's fraction with its Monte Carlo error."""
    return percent(row[column], row[f"{column}_mcse"], sign=sign)


def number_in(row: Fields, column: str) -> str:
    """A row's number in the form that its column calls for, with any Monte Carlo error."""
    value, error = row[column], row.get(f"{column}_mcse")
    if column == "year":
        return str(int(value))
    if column in _COUNTS:
        return amount(value, 10)
    if column in _SHARES:
        return percent(value, error, sign=column in _SIGNED)
    return with_error(value, error) if error and error > 0 else amount(value, 4)


def statistic_in(row: Fields) -> str:
    """The value in a row of performance.csv, with any Monte Carlo error."""
    value, error = row["value"], row["mcse"]
    if row["statistic"] in _WAITS:  # whole years, whatever their error
        spread = f" +/- {error:.1f}" if error >= 0.05 else ""
        return "not reached" if value == math.inf else amount(value, 6) + spread
    show = percent if row["statistic"] in _SHARE_STATISTICS else with_error
    return show(value, error)


def statistic_limit(statistic: str, value: float) -> str:
    """A limit on a statistic of the policies."""
    return f"{limit(100 * value)}%" if statistic in _SHARE_STATISTICS else limit(value)


def limit(value: float | None) -> str:
    """A threshold, with the digits that a user is likely to have given it."""
    return amount(value, 6)


def objective(value: float) -> str:
    """An objective, to fixed places: only differences between two of them mean anything."""
    return f"{value:.5f}"


def error_note(texts: Iterable[str]) -> str:
    """What +/- means, if any of the texts holds one."""
    return "+/- is one Monte Carlo standard error." if any("+/-" in text for text in texts) else ""


def words(name: str) -> str:
    """One of simtest's own names, never a user's, as words."""
    return name.replace("_", " ")


def measured(quantity: str, units: str) -> str:
    """A quantity's name for an axis or a heading, with its units."""
    units = "per year" if quantity == "fishing_mortality" else units
    return f"{words(quantity).capitalize()} ({units or 'input units'})"


def estimator_name(name: str) -> str:
    return "SMPAR" if name == "smpar" else name


def with_units(number: str, units: str) -> str:
    return f"{number} {units}".rstrip()


def dated(year: int, quantity: str) -> str:
    """A model with no stock numbers its years from 1."""
    return f"{year} {quantity}" if year >= 1000 else f"the {quantity} of year {year}"


def interval(row: Fields, digits: int = 3) -> str:
    """The Hessian's interval, from a row of a fit's table."""
    low, high = row["hessian_lower"], row["hessian_upper"]
    if not (is_known(low) and is_known(high)):
        return "no interval can be computed"
    return f"95% interval {amount(low, digits)} to {amount(high, digits)}"


def quoted(path: object) -> str:
    """A path for a command line. Double quotes are those that cmd, PowerShell and sh all read."""
    return str(path) if re.fullmatch(r"[\w./:-]+", str(path)) else f'"{path}"'


def counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def joined(names: Iterable[object], word: str = "and", most: int = 6) -> str:
    """Names that are a sentence's subject or object: "a, b and c"."""
    *others, last = [*map(str, names)] or [""]
    if not others or len(others) >= most:
        return listed([*others, last], most)
    return f"{', '.join(others)} {word} {last}"


def left_out(shown: int, total: int, things: str, table: str, which: str = "first") -> str:
    """What a figure or a table leaves to a CSV file, as a sentence to append."""
    if shown >= total:
        return ""
    return f" Shown: the {which} {shown:,} of {total:,} {things}; {table}.csv has them all."
