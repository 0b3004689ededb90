"""Whether one column is the sum of others."""

import numpy as np

from simtest.engine.arrays import Floats
from simtest.files.tables.table import Table
from simtest.importers.tables import columns

# A total and its parts are rounded apart.
ROUNDING = 0.01


def values_of(table: Table, headings: list[str]) -> Floats:
    """[column, row], with 0 for what is missing or cannot be read."""
    return np.nan_to_num(
        [
            table.numbers(name) if columns.is_readable(table, name) else np.zeros(len(table))
            for name in headings
        ]
    )


def is_sum(total: Floats, parts: Floats) -> bool:
    """In most years, so that a slip in one does not make a total into a fleet."""
    is_shared = (parts > 0).sum(axis=0) > 1
    if not is_shared.any():
        return False
    misfit = np.abs(parts.sum(axis=0) - total)
    # A fleet that takes nearly all is nearly the sum of the total and the rest, but not as nearly.
    if_swapped = np.abs(parts.sum(axis=0) + total - 2 * parts.max(axis=0))
    agrees = (misfit <= ROUNDING * total) & (misfit <= if_swapped)
    return bool(2 * np.sum(agrees & is_shared) > is_shared.sum())


def parts_summed(table: Table, total: str, others: list[str]) -> list[str]:
    """Those of `others` that add up to `total`, if they do; not one that rounding merely hides."""
    if len(others) < 2:
        return []
    whole, parts = values_of(table, [total])[0], values_of(table, others)
    if not is_sum(whole, parts):
        return []
    excess = parts.sum(axis=0) - whole
    return [
        name
        for name, part in zip(others, parts, strict=True)
        if np.abs(excess - part).sum() >= np.abs(excess).sum() / 2
    ]
