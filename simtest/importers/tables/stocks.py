"""One stock's rows, from tables that hold several."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from simtest.errors import InputError
from simtest.files.tables.cells import folded
from simtest.files.tables.table import Table
from simtest.importers.choices import check_found, is_among
from simtest.importers.tables import columns
from simtest.stock_files.years import labels_of, series_column

_STOCKS = re.compile(r"((fish_?)?stock|species|assess(ment)?)_?(id|key|key_?label|code|name|long)?")


def _stock_columns(table: Table) -> list[str]:
    """The columns that are headed like "Stock", and name stocks rather than measure one."""
    return [
        heading
        for heading in table.columns
        if _STOCKS.fullmatch(folded(heading))
        and (not table.holds_numbers(heading) or 2 * len(set(table.texts(heading))) <= len(table))
    ]


def check_one_stock(table: Table) -> list[str]:
    """Refuse the rows of several stocks. One name after another may be one stock's, and warns."""
    warnings = []
    for heading in _stock_columns(table):
        labels, years = labels_of(table, heading), table.texts("year")
        names = list({folded(label): label for label in labels if label}.values())
        if len(names) < 2:
            continue
        listed = ", ".join(names[:8]) + (" and more" if len(names) > 8 else "")
        found = f"{table.source}: column '{heading}' has {len(names):,} stocks: {listed}."
        remedy = f'Choose one, as in --stock "{names[0]}".'
        if columns.long_columns(table) or len(set(years)) < len(years):
            raise InputError(f"{found} {remedy}")
        warnings.append(
            f"{found} They share no year, and are read as one. If they are not: {remedy}"
        )
    return warnings


def rows_of_stock(tables: Sequence[Table], stock: str) -> list[Table]:
    """Each table's rows of one stock. A table that names no stocks is kept whole."""
    chosen = [_rows_of(table, stock) for table in tables]
    if all(part is table for part, table in zip(chosen, tables, strict=True)):
        sources = ", ".join(table.source for table in tables)
        raise InputError(f"--stock: no column of {sources} has '{stock}'.")
    return chosen


def _rows_of(table: Table, stock: str) -> Table:
    named = _stock_columns(table)
    texts = [name for name in columns.data_columns(table) if not table.holds_numbers(name)]
    for heading in dict.fromkeys([*named, *texts, *filter(None, [series_column(table)])]):
        with suppress(InputError):  # two columns of remarks may share a heading
            keep = np.array([is_among(label, [stock]) for label in labels_of(table, heading)])
            if keep.any():
                return table.select(keep)
    if named:
        names = list(dict.fromkeys(labels_of(table, named[0])))
        check_found("stock", [stock], names, f"column '{named[0]}' of {table.source}")
    return table
