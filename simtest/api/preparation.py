"""`simtest.growth_rate` and `simtest.combine_indices`: inputs worked out from other data."""

import warnings
from collections.abc import Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from simtest.engine.arrays import Floats
from simtest.errors import InputError
from simtest.files.tables.cells import Cell, folded, tidy
from simtest.files.tables.reader import read_table
from simtest.files.tables.sheets import NumberedRow
from simtest.files.tables.table import Table
from simtest.stock_files.columns import IndexColumn, cv_from_sigma
from simtest.stock_files.derived import WEIGHT_COLUMNS, combine, fit_growth
from simtest.stock_files.years import distinct_years


def growth_rate(
    weights: pd.DataFrame | str | PathLike[str],
    *,
    sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
) -> pd.DataFrame:
    """The growth rate G: the slope of log weight on age, with an intercept for each source.

    Parameters
    ----------
    weights : pandas.DataFrame or str or path
        A table with the columns `age`, `weight` and optionally `source`; or with `age` and a column
        of weights for each source.
    sheet : str, optional
        The sheet to read, if the table is in a workbook.
    decimal : {".", ","}, optional
        The table's decimal mark, if it does not show how to read a number such as 1,234.

    Returns
    -------
    pandas.DataFrame
        An `estimate` and its `se` in the row `growth` (per year), and in a row `intercept[SOURCE]`
        for each source's log weight at age 0. Its `attrs` hold `r_squared` and the number of
        weights, `n`.

    Raises
    ------
    InputError
        If the table cannot be read, or holds too few weights for a slope.

    Warns
    -----
    UserWarning
        For each note on how a file was read.

    Examples
    --------
    >>> import simtest
    >>> import pandas as pd
    >>> weights = pd.DataFrame({"age": [1, 2, 3, 4], "weight": [10.0, 12.5, 14.8, 18.3]})
    >>> round(float(simtest.growth_rate(weights).loc["growth", "estimate"]), 2)
    0.2
    """
    fit = fit_growth(_table(weights, WEIGHT_COLUMNS, sheet, decimal))
    result = pd.DataFrame(
        {"estimate": [fit.growth, *fit.intercepts], "se": [fit.growth_se, *fit.intercept_se]},
        index=pd.Index(["growth", *(f"intercept[{s}]" for s in fit.sources)], name="parameter"),
    )
    result.attrs.update(r_squared=fit.r_squared, n=fit.count)
    return result


def combine_indices(
    data: pd.DataFrame | str | PathLike[str],
    *indices: str,
    se: Literal["log", "absolute"] | None = None,
    sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
) -> pd.DataFrame:
    """The mean of two or more indices in the same units, weighted by 1 / CV^2 in each year.

    The errors are taken to be independent, so the result's `se` is too small if the indices share
    their samples.

    Parameters
    ----------
    data : pandas.DataFrame or str or path
        A table with `year`, and each index NAME with `NAME_cv`, `NAME_sigma` or `NAME_se`.
    *indices : str
        The names of two or more indices.
    se : {"log", "absolute"}, optional
        Whether the columns `NAME_se` are of the log index or of the index itself. Without it they
        are not used.
    sheet : str, optional
        The sheet to read, if the table is in a workbook.
    decimal : {".", ","}, optional
        The table's decimal mark, if it does not show how to read a number such as 1,234.

    Returns
    -------
    pandas.DataFrame
        A row for each year with an observation: `year`, `value`, `se`, `cv`, and each
        `NAME_weight`.

    Raises
    ------
    InputError
        If the table cannot be read, an index is not in it, or an observation is 0 or has no CV.

    Warns
    -----
    UserWarning
        For each note on how a file was read.

    Examples
    --------
    >>> import simtest
    >>> import pandas as pd
    >>> data = pd.DataFrame({"year": [2001], "A": [10], "A_cv": [0.2], "B": [20], "B_cv": [0.4]})
    >>> simtest.combine_indices(data, "A", "B")[["year", "value", "A_weight"]].round(2)
       year  value  A_weight
    0  2001   12.0       0.8
    """
    if not all(isinstance(name, str) for name in indices) or (
        len({folded(name) for name in indices}) < max(len(indices), 2)
    ):
        raise InputError('name two or more different indices: combine_indices(data, "A", "B").')
    if se not in (None, "log", "absolute"):
        raise InputError(f'se: should be "log" or "absolute", not {se!r}.')
    table = _table(data, ["year", *indices], sheet, decimal)
    years = distinct_years(table)
    values, cvs = np.stack(
        [_with_cvs(IndexColumn.wide(table, name), se) for name in indices], axis=1
    )
    value, error, weights = combine(values, cvs)
    result = pd.DataFrame(
        {"year": years, "value": value, "se": error, "cv": error / value}
        | {f"{name}_weight": weight for name, weight in zip(indices, weights, strict=True)}
    )
    return result.dropna(subset="value").sort_values("year", ignore_index=True)


def _with_cvs(series: IndexColumn, se: str | None) -> Floats:
    values, table = series.values(), series.table
    table.refuse(values == 0, series.column, "an index of 0 has no CV. Clear it, or give a floor.")
    given, cvs = ~np.isnan(values), np.full(len(values), np.nan)
    cvs[given] = cv_from_sigma(series.select(given).sigmas(values[given], se))
    remedy = "Fill it in."
    if series.has("se") and se is None:
        remedy = 'To use the standard errors, pass se="absolute" or se="log".'
    problem = f"this observation has no CV. {remedy}"
    table.refuse(given & np.isnan(cvs), series.precision_column(), problem)
    return np.stack([values, cvs])


def _table(
    data: object, expected: Sequence[str], sheet: str | None, decimal: Literal[".", ","] | None
) -> Table:
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal: should be "." or ",", not {decimal!r}.')
    if isinstance(data, str | PathLike):
        table = read_table(Path(data), expected=expected, sheet=sheet, decimal=decimal)
        for note in table.notes:
            warnings.warn(note, stacklevel=3)
        return table
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"a DataFrame or the path of a table is needed, not {type(data).__name__}."
        )
    has_index_column = any(name and name not in data for name in data.index.names)
    frame = data.reset_index(drop=not has_index_column)
    rows = [
        NumberedRow(position, [_cell(value) for value in row])
        for position, row in enumerate(frame.itertuples(index=False))
    ]
    return Table(Path("DataFrame"), [tidy(str(name)) for name in frame], rows, decimal=decimal)


def _cell(value: object) -> Cell:
    if isinstance(value, Real) and not isinstance(value, bool):
        return "" if np.isnan(float(value)) else float(value)
    return tidy(str(value))
