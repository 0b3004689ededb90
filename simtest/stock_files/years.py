"""The years of a stock, which are those that have a catch, and the row of each."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

import numpy as np

from simtest.engine.arrays import Floats, Ints
from simtest.errors import InputError
from simtest.files.limits import MAX_YEARS
from simtest.files.tables.table import Table


class YearlyCatch(NamedTuple):
    """The years from the first catch to the last."""

    years: Ints
    catch: Floats
    rows: Ints  # of the table, for each year
    notes: list[str]
    has_open_year: bool  # whether the next year has a row too


def spans(years: Iterable[int]) -> str:
    """Years for a message: "1990 to 1994, 2001"."""
    runs = groupby(enumerate(sorted(set(years))), key=lambda pair: pair[1] - pair[0])
    listed = ([year for _, year in run] for _, run in runs)
    return ", ".join(f"{r[0]} to {r[-1]}" if len(r) > 1 else str(r[0]) for r in listed)


def labels_of(table: Table, heading: str) -> list[str]:
    """A column of names. An empty cell has the name above it, as merged cells do."""
    labels = [""]
    for text, is_filled in zip(table.texts(heading), table.filled(heading), strict=True):
        labels.append(text if is_filled else labels[-1])
    return labels[1:]


def series_column(table: Table, column: str = "year") -> str | None:
    """The column, such as of stocks or fleets, that parts a table into series of distinct years."""
    years = table.texts(column)
    for heading in table.columns:
        with suppress(InputError):
            labels = labels_of(table, heading)
            pairs = set(zip(labels, years, strict=True))
            if len(pairs) == len(years) >= 2 * len(set(labels)) > 2:
                return heading
    return None


def distinct_years(table: Table, column: str = "year") -> Ints:
    """The year of each row of a table that may have only one row for a year."""
    years = table.years(column)
    seen: dict[int, int] = {}
    for row, year in enumerate(years.tolist()):
        if seen.setdefault(year, row) != row:
            problem = f"{year} is also in row {table.row_number(seen[year])}. Keep one row a year."
            if heading := series_column(table, column):
                problem += (
                    f" Column '{heading}' parts the rows: if it names stocks, `simtest init "
                    "--stock NAME` picks one; if fleets or seasons, add up each year's catches."
                )
            raise table.error(row, column, problem)
    return years


def yearly_catch(table: Table, catch: Floats, column: str = "catch") -> YearlyCatch:
    """Each row's `catch` by year. Rows before the first catch and after the last are left out."""
    has_catch = ~np.isnan(catch)
    if not table.has("year"):
        table.years("year")  # says which columns there are
    if not has_catch.any():
        raise InputError(f"{table.source}: no year has a catch.")
    # An index with years of its own may have rows between the catches', or below them.
    is_yearly = table.filled("year") | has_catch
    if table.has_decimal_years("year"):
        is_within = np.zeros(len(table), dtype=bool)
        is_within[is_yearly] = table.select(is_yearly).decimal_years("year") % 1 > 0
        table.refuse(
            is_within & has_catch,
            "year",
            "{} is not a whole year, and a catch is for a year: add up the seasons. An index's "
            "decimal years go in a column of their own, NAME_time.",
        )
        is_yearly &= ~is_within
    dated, table = np.flatnonzero(is_yearly), table.select(is_yearly)
    unsorted = distinct_years(table)
    with_catch = unsorted[has_catch[dated]]
    early, late = unsorted < with_catch.min(), unsorted > with_catch.max()
    rows = np.array([row for row in np.argsort(unsorted) if not (early[row] or late[row])])
    years = unsorted[rows]
    _check_series(table, years, rows)
    problem = "the catch is missing. Give it, or 0 if there was no fishing."
    table.refuse(~(has_catch[dated] | early | late), column, problem)
    notes = [
        f"{table.source} has no catch {when} {spans(unsorted[left_out].tolist())}, so a fit {edge}."
        for left_out, when, edge in [
            (early, "for", f"starts in {years[0]}"),
            (late, "yet for", f"ends in {years[-1]}"),
        ]
        if left_out.any()
    ]
    return YearlyCatch(years, catch[dated[rows]], dated[rows], notes, years[-1] + 1 in unsorted)


def _check_series(table: Table, years: Ints, rows: Ints) -> None:
    if len(years) > MAX_YEARS:
        raise InputError(
            f"{table.source}: its {len(years):,} rows are above the limit of {MAX_YEARS:,} years."
        )
    if (jumps := np.diff(years) > 1).any():
        before = np.argmax(jumps)
        first, last = years[before] + 1, years[before + 1] - 1
        gap = f"{first} is" if first == last else f"{first} to {last} are"
        raise table.error(
            int(rows[before + 1]),
            "year",
            f"the years jump from {first - 1} to {last + 1}: {gap} missing. Every year needs a "
            "row with its catch (0 if there was no fishing).",
        )
    if len(years) < 2:
        problem = "this is the only year with a catch, and a stock needs a series."
        raise table.error(int(rows[0]), "year", problem)


def catches(table: Table, column: str = "catch") -> Floats:
    """The catch in each row, NaN where there is none."""
    table.check_dated(column)
    catch = table.numbers(column)
    table.refuse(catch < 0, column, "the catch is negative ({}). Give a catch of 0 or more.")
    table.refuse(np.char.endswith(table.texts(column), "%"), column, "'{}' is not a catch.")
    return catch
