"""The long table of age compositions. It is strict: a count in the wrong place cannot be seen."""

from collections.abc import Collection, Sequence

import numpy as np

from simtest.data.ages.compositions import Compositions
from simtest.engine.arrays import Ints
from simtest.errors import InputError
from simtest.files.limits import MAX_AGES, MAX_SAMPLE_SIZE
from simtest.files.spec import did_you_mean
from simtest.files.tables.cells import folded
from simtest.files.tables.table import Table
from simtest.stock_files.years import spans

COMPOSITION_COLUMNS = ("source", "year", "age", "count")
_PROPORTIONS = 0.02  # how near to 1 every sample's size is, if they are shares


def read_compositions(
    table: Table, sources: Sequence[str], years: Ints, ages: Collection[Ints], notes: list[str]
) -> dict[str, Compositions]:
    """Each source's samples. `ages` has the ages of each model that must be able to give them."""
    if sorted(table.columns) != sorted(map(table.heading, COMPOSITION_COLUMNS)):
        raise InputError(
            f"{table.source}: compositions need exactly the columns "
            f"{', '.join(COMPOSITION_COLUMNS)}, with a row for each age. It has "
            f"{', '.join(table.columns)}."
        )
    known, names = {folded(source): source for source in sources}, table.texts("source")
    for row, name in enumerate(names):
        if folded(name) not in known:
            problem = f"'{name}' is no fleet or index of the stock.{did_you_mean(name, sources)}"
            raise table.error(row, "source", problem)
    for column in ("age", "count"):
        table.refuse(~table.filled(column), column, f"the {column} is missing. Fill it in.")
    table.refuse(np.char.endswith(table.texts("count"), "%"), "count", "'{}' is not a count.")
    age = table.amounts("age")
    table.refuse((age % 1 > 0) | (age > MAX_AGES), "age", "{} is not an age in whole years.")
    for own in ages:
        problem = f"{{}} is outside the stock's ages, {own[0]} to {own[-1]}."
        table.refuse(~np.isin(age, own), "age", f"{problem} Add it to the nearest of them.")
    is_inside = np.isin(table.years("year"), years)
    if not is_inside.all():
        notes.append(
            f"{table.source}: the compositions of {spans(table.years('year')[~is_inside].tolist())}"
            f" are left out, being outside the years with a catch, {years[0]} to {years[-1]}."
        )
    owner = np.array([known[folded(name)] for name in names])
    return {
        source: _samples(table.select(rows), source)
        for source in sources
        if (rows := is_inside & (owner == source)).any()
    }


def _samples(table: Table, source: str) -> Compositions:
    year, age = table.years("year"), table.amounts("age").astype(np.int64)
    years, ages = np.unique(year), np.arange(age.min(), age.max() + 1)
    seen: dict[tuple[int, int], int] = {}
    for row, place in enumerate(zip(year.tolist(), age.tolist(), strict=True)):
        if seen.setdefault(place, row) != row:
            problem = f"{source} has this age in {place[0]} in row {table.row_number(seen[place])}"
            raise table.error(row, "age", f"{problem} too. Add them up, or keep one.")
    counts = np.zeros((len(years), len(ages)))
    counts[np.searchsorted(years, year), age - ages[0]] = table.amounts("count")
    sizes = counts.sum(axis=1)
    about = f"{table.source}: the counts of {source}"
    if len(ages) < 2 or not sizes.any():
        raise InputError(f"{about} need at least two ages, and some fish.")
    if (np.abs(sizes[sizes > 0] - 1) < _PROPORTIONS).all():
        raise InputError(
            f"{about} add up to 1 in every year, and so are shares. Multiply each by its year's "
            "effective sample size."
        )
    if sizes.max() > MAX_SAMPLE_SIZE:
        raise InputError(
            f"{about} add up to {sizes.max():,.0f} in {years[np.argmax(sizes)]}, above the limit "
            f"of {MAX_SAMPLE_SIZE:,}. They are the fish that were aged, not all that were caught: "
            "scale each year's to its effective sample size."
        )
    return Compositions(years[sizes > 0], ages, counts[None, sizes > 0])
