"""The catch of each fleet, from the wide table."""

from collections.abc import Sequence

import numpy as np

from simtest.engine.arrays import Floats
from simtest.errors import InputError
from simtest.files.tables.table import Table
from simtest.stock_files.years import catches

_ROUNDED_SUM = 0.005


def fleet_catches(table: Table, fleets: Sequence[str]) -> tuple[Floats, dict[str, Floats]]:
    """The whole catch in each row, NaN where there is none, and each fleet's."""
    columns = {name: f"catch_{name}" for name in fleets}
    if len(fleets) < 2 and (table.has("catch") or not any(map(table.has, columns.values()))):
        return (catch := catches(table)), dict.fromkeys(fleets, catch)
    for name, column in columns.items():
        if not table.has(column):
            raise InputError(f"{table.source}: the fleet {name} needs a column '{column}'.")
    parts = {name: catches(table, column) for name, column in columns.items()}
    has_any = ~np.isnan(list(parts.values())).all(axis=0)
    for name, column in columns.items():
        problem = "the catch is missing. Give it, or 0 if this fleet did not fish."
        table.refuse(has_any & np.isnan(parts[name]), column, problem)
    total = np.sum(list(parts.values()), axis=0)
    if table.has("catch"):
        given = catches(table)
        differs = ~np.isnan(given) & ~(np.abs(given - total) <= _ROUNDED_SUM * given)
        table.refuse(differs, "catch", f"{{}} is not the sum of {', '.join(columns.values())}.")
    return total, parts
