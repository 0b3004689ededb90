"""The tables of the estimators' errors."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from simtest.data.status import is_reference_quantity
from simtest.report.kit import selection
from simtest.report.kit.content import TextTable
from simtest.report.kit.selection import (
    group_label,
    in_units,
    varying,
    where,
)
from simtest.report.kit.tables import table_of
from simtest.report.kit.wording import (
    left_out,
)
from simtest.report.run.worst import HALF_AS_DOUBLE, worst_of_each
from simtest.study.store.results import Results

_ERRORS = ["true_mean", "estimate_mean", "relative_bias", "median_relative_error", "mare"]
_MEASURES = [*_ERRORS, "coverage", "n", "failed"]
_IN_BRIEF = ["true_mean", "relative_bias", "mare", "coverage", "n", "failed"]
_DEFINITIONS = (
    "Bias is the mean of (estimate - truth) / truth, and the typical error is its median size. "
    "Coverage is that of 95% intervals; n is the number of estimates."
)
_LATEST_YEARS, _MOST_IN_OPENING = 15, 16


def error_table(
    title: str, rows: pd.DataFrame, note: str, measures: Sequence[str] = _MEASURES
) -> TextTable:
    """Rows of summary.csv."""
    # What every row shares goes into the title, to keep the table narrow.
    shared = [c for c in ("estimator", "quantity", "year") if not varying(rows, [c])]
    title += f": {group_label(rows, shared)}" if shared else ""
    labels = [*varying(rows), *varying(rows, ["units", "quantity", "year"])]
    return table_of(title, rows, "summary", [*labels, *measures], f"{_DEFINITIONS} {note}")


def used_table(results: Results, used: pd.DataFrame) -> TextTable:
    return error_table("Error of the last figure on which a quota rested", used, in_units(results))


def overview_tables(judged: pd.DataFrame, note: str) -> Iterator[TextTable]:
    """Of several estimators, cases, policies or runs: each one's main quantity, and its worst."""
    last = selection.last_year(judged)
    main = where(last, last["is_main"])
    shown, cut = _largest_errors(main)
    yield error_table("Errors side by side", shown, note + cut, _IN_BRIEF)
    if len(last) > len(main):
        yield from worst_table(last)


def worst_table(
    last: pd.DataFrame, headings: Mapping[str, str] | None = None
) -> Iterator[TextTable]:
    """From the last year of `judged_rows`."""
    shown, cut = _largest_errors(worst_of_each(last))
    if len(shown):
        columns = [*varying(last), "quantity", "year", "relative_bias", "mare", "coverage"]
        title = "The quantity that each estimates worst"
        note = f"{HALF_AS_DOUBLE}." if (shown["size"] > shown["mare"]).any() else ""
        yield table_of(title, shown, "summary", columns, note + cut, headings=headings)


def _largest_errors(rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Of too many rows for an opening, the worst, in their own order; and a note that says so."""
    order = np.argsort(-rows["size"].fillna(np.inf).to_numpy(), kind="stable")
    note = left_out(_MOST_IN_OPENING, len(rows), "rows", "summary", "worst")
    return rows.take(np.sort(order[:_MOST_IN_OPENING])), note


def last_year_tables(results: Results) -> Iterator[TextTable]:
    """Every quantity, and then every reference point."""
    last, units = selection.last_year(selection.estimator_rows(results)), in_units(results)
    is_point = np.array([is_reference_quantity(name) for name in last["quantity"]], dtype=bool)
    last, points = where(last, ~is_point), where(last, is_point)
    if len(last):
        # Each estimator's biomass first, since a long table is cut short.
        order = np.where(selection.is_main(last), -1, pd.factorize(last["quantity"])[0])
        rows = last.take(np.argsort(order, kind="stable"))
        yield error_table("Errors in the last year", rows, f"{units} F is per year.")
    if len(points):
        note = f"{units} Each is set against the truth's of the same meaning."
        yield error_table("Errors in reference points, and in the last year's status", points, note)


def error_tables(results: Results) -> Iterator[TextTable]:
    """The last year, the latest years, and the estimators compared."""
    tables, units, main = results.tables, in_units(results), selection.main_rows(results)
    if varying(main):  # a lone estimator's are with the findings
        yield from last_year_tables(results)
    if len(main) > 1 and not varying(main):
        note = left_out(_LATEST_YEARS, len(main), "years", "summary", "last")
        yield error_table("Errors by year", main.tail(_LATEST_YEARS), units + note)
    if len(used := selection.last_year(selection.used_rows(results))) == 1:
        yield used_table(results, used)
    if "ranking" in tables:
        ranking = tables["ranking"]
        rows = ranking[ranking["quantity"] == ranking["quantity"].iloc[0]]
        columns = [*varying(rows), "quantity", "rank", "mean_absolute_error", "tied_with"]
        note = (
            "The mean size of the relative error over the years that an estimator gives. Only a "
            "difference beyond Monte Carlo error, on the same data sets, costs a rank."
        )
        yield table_of("Ranking", rows, "ranking", columns, note)
    if "differences" in tables:
        yield _difference_table(tables["differences"])


def _difference_table(differences: pd.DataFrame) -> TextTable:
    rows = differences[differences["quantity"] == differences["quantity"].iloc[0]]
    keys = [*selection.label_columns(rows), "versus_case", "versus_estimator"]
    rows = rows.groupby(keys, sort=False).tail(1)
    against = ["versus_case"] if (rows["versus_case"] != rows["case"]).any() else []
    cases = ["case"] if against else varying(rows, ["case"])
    columns = [*cases, *varying(rows, ["policy"]), "estimator", *against, "versus_estimator"]
    columns += ["quantity", "year", "bias_difference", "absolute_error_difference"]
    note = (
        "The first minus the second, in percentage points of relative error, on the same random "
        "numbers. A difference under two of its standard errors may be chance."
    )
    return table_of("Paired differences in the last year", rows, "differences", columns, note)
