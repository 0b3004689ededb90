"""The tables that a user's estimator is given, and the checking of the one that it returns."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.estimates import CONVERGED, Estimates, Series, encode_status
from simtest.data.quantities import QUANTITIES
from simtest.data.status import STANDARD_NAMES, YEARLY, in_order
from simtest.engine.arrays import Bools, Floats, Texts
from simtest.files.spec import did_you_mean
from simtest.plugins.reasons import readable, refuse_full_disk

_VALUES = ("estimate", "se", "lower", "upper")
_LONGEST_REASON = 300


def settings(assumptions: Assumptions, options: dict[str, Any]) -> dict[str, Any]:
    """The assumed biology, curves and indices as in a stock file, and the scenario's options."""
    return {**assumptions.model_dump(exclude_none=True, exclude={"unfilled"}), "options": options}


def failed(data: DataSets, reason: str) -> Estimates:
    """The same failure for every data set."""
    return _estimates([reason] * len(data), _blank(data, len(QUANTITIES)), list(QUANTITIES))


def read_estimates(table: object, data: DataSets) -> Estimates:
    """A returned table as estimates. What is wrong with it becomes the failed fits' reason."""
    if not isinstance(table, pd.DataFrame):
        return failed(data, f"malformed output: expected a table, got {type(table).__name__}")
    table = table.rename(columns=lambda name: readable(name).strip().lower())
    if not table.columns.is_unique:
        return failed(data, "malformed output: two columns have the same name")
    if "replicate" not in table and len(data) > 1:
        return failed(data, "malformed output: there is no column 'replicate'")
    replicate = _numbers(table, "replicate") - 1 if "replicate" in table else np.zeros(len(table))
    if not np.isin(replicate, np.arange(len(data))).all():
        return failed(data, "malformed output: a replicate is not one of those that were given")
    row, year = replicate.astype(np.int64), _numbers(table, "year") - data.years[0]
    names = _texts(table, "quantity")
    further = in_order(set(names.tolist()))
    known = [*QUANTITIES, *further]
    quantity = pd.Index(known).get_indexer(pd.Index(names))
    # A reference point belongs to no year, and is filed under the last.
    is_point = np.isin(names, [name for name in further if name not in YEARLY])
    year = np.where(is_point, len(data.years) - 1, year)
    values = np.array([_numbers(table, name) for name in _VALUES])
    status, given = _texts(table, "status"), ~np.isnan(values[0])
    statuses: dict[int, str] = {}

    def fail(where: Bools, reason: str | Callable[[int], str]) -> None:
        for at in np.flatnonzero(where).tolist():
            statuses.setdefault(
                row[at], reason(at) if callable(reason) else f"malformed output: {reason}"
            )

    fail((status != "") & (np.char.lower(status) != CONVERGED), lambda at: status[at])
    for name in ("quantity", "year", "estimate"):
        needs_it = ~is_point if name == "year" else np.ones(len(table), dtype=bool)
        fail(needs_it & (name not in table), f"there is no column '{name}'")
    fail(
        quantity < 0,
        lambda at: (
            f"malformed output: unknown quantity '{names[at]}'."
            + did_you_mean(names[at], [*QUANTITIES, *STANDARD_NAMES])
        ),
    )
    fail(~np.isin(year, np.arange(len(data.years))), "a year is outside the data")
    for name, column in zip(_VALUES, values, strict=True):
        fail(np.isnan(column) & (_texts(table, name) != ""), f"a value of '{name}' is not a number")
    fail(np.isinf(values[0]) | (values[0] < 0), "an estimate is negative or infinite")
    fail((values[1] < 0) | (values[2] > values[3]), "an error is negative, or an interval reversed")
    fail(
        pd.DataFrame({"r": row, "q": quantity, "y": year}).duplicated().to_numpy(),
        "an estimate is given twice",
    )
    for at in np.setdiff1d(np.arange(len(data)), row[given]):
        statuses.setdefault(at, "no estimate was returned")

    if statuses:
        refuse_full_disk(" ".join(statuses.values()))
    tables, good = _blank(data, len(known)), ~np.isin(row, list(statuses))
    values[1, (values[1] == 0) | np.isinf(values[1])] = np.nan
    tables[:, quantity[good], row[good], year[good].astype(np.int64)] = values[:, good]
    return _estimates([statuses.get(at, CONVERGED) for at in range(len(data))], tables, known)


def _blank(data: DataSets, quantities: int) -> Floats:
    return np.full((len(_VALUES), quantities, len(data), len(data.years)), np.nan)


def _estimates(statuses: list[str], tables: Floats, names: list[str]) -> Estimates:
    short = [" ".join(readable(status).split())[:_LONGEST_REASON] for status in statuses]
    quantities = {name: Series(*tables[:, at]) for at, name in enumerate(names)}
    return Estimates(*encode_status(short), quantities, np.full(len(statuses), np.nan))


def _numbers(table: pd.DataFrame, name: str) -> Floats:
    if name not in table:
        return np.full(len(table), np.nan)
    return pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)


def _texts(table: pd.DataFrame, name: str) -> Texts:
    cells = table[name].tolist() if name in table else [None] * len(table)
    return np.array(
        ["" if pd.isna(cell) is True else readable(cell).strip() for cell in cells], dtype=str
    )
