"""One index of a table, of any layout, as a draft's; and what its values make doubtful."""

from itertools import combinations

import numpy as np

from simtest.engine.arrays import Bools, Floats
from simtest.files.limits import MAX_INDICES
from simtest.files.tables.table import Table
from simtest.importers.draft import Draft, DraftIndex
from simtest.importers.tables import columns
from simtest.importers.tables.sums import ROUNDING, is_sum
from simtest.stock_files.columns import IndexColumn
from simtest.stock_files.units import index_unit
from simtest.stock_files.years import spans

# Starts the names that an index's precision columns are given. No heading can hold it.
OWN = "\0"
_NINES = [10.0**digits - 1 for digits in range(2, 10)]


def draft_index(draft: Draft, name: str, series: IndexColumn) -> DraftIndex | None:
    """The index's observations; nothing, but a warning, if none of them can be fitted."""
    series = series.select(~np.isnan(series.values()))
    if (is_code := _far_nines(series.values())).any():
        row = int(np.argmax(is_code))
        draft.warnings.append(
            f"{series.table.place(row, series.column)}: {series.values()[row]:.0f} is taken to "
            f"mean missing, in {spans(series.years()[is_code].tolist())}. If it is an "
            "observation, put it back in the new table."
        )
        series = series.select(~is_code)
    draft.warnings += doubts_of_codes(series.table, series.column)
    table, values, years = series.table, series.values(), series.years()
    inside = np.isin(years, draft.years)
    if not (values[inside] > 0).any():
        said = draft.warnings if len(values) else draft.notes
        said.append(f"Left out, having no observation above 0 in a year with a catch: {name}.")
        return None
    if outside := spans(years[~inside].tolist()):
        draft.notes.append(f"Left out of a fit, having no catch for the year: {name} in {outside}.")
    # Reading these finds their problems now, while a message can name the user's own file.
    series.select(inside).repeated_years()
    is_fitted = inside & (values > 0)
    series.select(is_fitted).sigmas(values[is_fitted], None)
    precision = {
        kind: (table.cvs if kind == "cv" else table.amounts)(series.prefix + kind)
        for kind in columns.PRECISION
        if series.has(kind)
    }
    places = [table.place(row, series.column) for row in range(len(table))]
    unit = index_unit(series, draft.notes)
    return DraftIndex(name, years, series.times(), values, precision, places, unit)


def _far_nines(values: Floats) -> Bools:
    """Which values are like 9999, and over ten times any other."""
    is_nines = np.isin(values, _NINES)
    others = values[~is_nines & (values > 0)]
    return is_nines & (values > 10 * (others.max() if len(others) else np.inf))


def doubts_of_codes(table: Table, heading: str) -> list[str]:
    """A warning of a value like 9999 that comes again, or lies far above the others."""
    values = table.numbers(heading)
    repeated = [code for code in _NINES[1:] if np.sum(values == code) > 1]
    if not (is_odd := np.isin(values, repeated) | _far_nines(values)).any():
        return []
    row = int(np.argmax(is_odd))
    return [
        f"{table.place(row, heading)}: {values[row]:.0f} is read as a number. If it means "
        "missing, clear each such cell."
    ]


def doubts_of_twins(draft: Draft) -> list[str]:
    """Warnings of indices that are the same data: a multiple of another, or the sum of others."""
    indices, doubts = draft.fitted, []
    values = np.zeros((len(indices), len(draft.years)))
    for row, index in zip(values, indices, strict=True):
        row[np.searchsorted(draft.years, index.year)] = index.value
    for one, other in combinations(range(min(len(indices), MAX_INDICES)), 2):
        both = (values[one] > 0) & (values[other] > 0)
        logs = np.log(values[[one, other]][:, both])
        if both.sum() > 4 and np.ptp(logs[0] - logs[1]) < 2 * ROUNDING < np.ptp(logs[0]) / 5:
            doubts.append(f"{indices[other].name} is a multiple of {indices[one].name}")
    for at, index in enumerate(indices[:MAX_INDICES]):
        parts = np.delete(values, at, axis=0)
        parts = parts[(parts <= values[at]).all(axis=1)]
        if len(index.year) > 4 and is_sum(values[at], parts):
            doubts.append(f"{index.name} is the sum of other indices")
    return [
        f"{doubt}, so the same data count twice. Remove one or the other." for doubt in doubts[:5]
    ]
