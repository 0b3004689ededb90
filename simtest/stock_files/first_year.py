"""A stock file's `first_year`: the years before it are left out, and may have gaps."""

from pathlib import Path

import numpy as np

from simtest.files.spec import key_error
from simtest.files.tables.table import Table
from simtest.stock_files.spec import StockSpec


def from_first_year(wide: Table, first_year: int | None, path: Path, notes: list[str]) -> Table:
    """The rows of the wide table that are fitted."""
    if first_year is None:
        return wide
    is_dated = wide.filled("year")
    years = wide.select(is_dated).decimal_years("year").astype(np.int64)
    if not len(years):
        return wide
    first, last = int(years.min()), int(years.max())
    if not first <= first_year < last:
        problem = f"should be from {first} to {last - 1}, to leave two years or more of the data"
        raise key_error(path, "first_year", f"{problem}, not {first_year}.")
    if first_year not in years:
        later = years[years > first_year].min()
        problem = f"{wide.source} has no row for {first_year}. The next year in it is {later}."
        raise key_error(path, "first_year", problem)
    if first < first_year:
        earlier = f"{first}" if first == first_year - 1 else f"{first} to {first_year - 1}"
        notes.append(
            f"first_year is {first_year}: the catches and observations of {earlier} are left out."
        )
    is_kept = ~is_dated  # so that a catch with no year is refused
    is_kept[is_dated] = years >= first_year
    return wide.select(is_kept)


def without_early_exclusions(spec: StockSpec) -> StockSpec:
    """The stock file, less the `exclude` years that `first_year` leaves out anyway."""
    if spec.first_year is None:
        return spec
    indices = {
        name: index.model_copy(
            update={"exclude": [year for year in index.exclude if year >= spec.first_year]}
        )
        for name, index in spec.indices.items()
    }
    return spec.model_copy(update={"indices": indices})
