"""Tables as text: each Monte Carlo figure beside its error, and never too many rows."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from simtest.report.kit.content import TextTable
from simtest.report.kit.names import quantity_name
from simtest.report.kit.selection import label, records
from simtest.report.kit.wording import (
    Fields,
    error_note,
    left_out,
    limit,
    number_in,
    words,
)

MOST_ROWS = 60
_LONGEST_CELL = 400
_OWN_WORDS = {"term", "curve", "response"}
_HEADINGS = {
    "true_mean": "Truth",
    "estimate_mean": "Mean estimate",
    "relative_bias": "Bias",
    "median_relative_error": "Median error",
    "mare": "Typical error",
    "se": "Standard error",
    "bootstrap_se": "Bootstrap standard error",
    "cv": "CV",
    "median_cv": "Median CV",
    "implied_cv": "Implied CV",
    "rms_residual": "RMS residual",
    "rms_standardised": "RMS standardised",
    "mase": "MASE",
    "n": "n",
    "p": "p",
    "hessian_lower": "95% from",
    "hessian_upper": "to",
    "lower": "Bootstrap 95% from",
    "upper": "to",
    "yield_mean": "Mean yield",
    "biomass_mean": "Mean spawning biomass",
    "fresh_yield_mean": "Fresh mean yield",
    "risk_1": "Years under it",
    "limit": "Limit",
    "closure": "Years closed",
    "rebuilt": "Chance of reaching it",
    "yield_over_msy": "Yield over MSY",
}


def table_of(
    title: str,
    frame: pd.DataFrame,
    source: str,
    columns: Sequence[str] | None = None,
    note: str = "",
    *,
    headings: Mapping[str, str] | None = None,
    which: str = "first",
    exact: Collection[str] = (),
) -> TextTable:
    """The `columns` of `frame` that it has, by default all; `source` names its CSV file.

    The numbers of the `exact` columns keep the digits that a user would copy into a file.
    """
    names = [str(c) for c in columns or frame.columns if c in frame and not c.endswith("_mcse")]
    shown = frame
    if len(frame) > MOST_ROWS:
        shown = frame.tail(MOST_ROWS) if which == "last" else frame.head(MOST_ROWS)
    rows = [
        [limit(row[name]) if name in exact else cell(row, name) for name in names]
        for row in records(shown)
    ]
    kinds = dict(frame.dtypes.items())
    known = {**_HEADINGS, **(headings or {})}
    return finished(
        title,
        [known.get(name, words(name).capitalize()) for name in names],
        rows,
        [at for at, name in enumerate(names) if not pd.api.types.is_numeric_dtype(kinds[name])],
        note + left_out(len(shown), len(frame), "rows", source, which),
    )


def finished(
    title: str, headings: list[str], rows: list[list[str]], text: Collection[int], note: str = ""
) -> TextTable:
    """A table of cells; `text` numbers the columns of words."""
    is_text = [at in text for at in range(len(headings))]
    numbers = (row[at] for row in rows for at in range(len(row)) if not is_text[at])
    return TextTable(
        title, headings, rows, is_text, f"{error_note(numbers)} {note.strip()}".strip()
    )


def cell(row: Fields, name: str) -> str:
    """One value, in the form that its column calls for."""
    value: Any = row[name]
    if name in ("case", "estimator", "versus_estimator", "versus_case"):
        role = name.removeprefix("versus_")
        return label({role: value}, [role])
    if name == "quantity":
        return quantity_name(value)
    if isinstance(value, str):
        text = words(value) if name in _OWN_WORDS else value
        return text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}..."
    if name in ("policy", "tied_with"):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number_in(row, name)
