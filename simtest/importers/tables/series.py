"""One index of a table, of any layout, as a draft's."""

import numpy as np

from simtest.importers.draft import Draft, DraftIndex
from simtest.importers.tables import columns
from simtest.stock_files.columns import IndexColumn
from simtest.stock_files.units import index_unit
from simtest.stock_files.years import spans

# Starts the names that an index's precision columns are given. No heading can hold it.
OWN = "\0"


def draft_index(draft: Draft, name: str, series: IndexColumn) -> DraftIndex | None:
    """The index's observations; nothing, but a warning, if none of them can be fitted."""
    series = series.select(~np.isnan(series.values()))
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
