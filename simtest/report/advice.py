"""Advice in sentences, and each rule's arithmetic as a table."""

import math
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from simtest.data.sentences import listed
from simtest.report.kit.content import TextTable
from simtest.report.kit.selection import ends, label, records, units_of, varying
from simtest.report.kit.tables import finished, table_of
from simtest.report.kit.wording import MISSING, Fields, with_units
from simtest.study.store.results import Results

_MOST_RULES = 24  # that are spelled out


def advice_findings(results: Results) -> list[str]:
    """The quota; of several, the range."""
    rows, units = records(results.tables["advice"]), units_of(results)
    given = [row for row in rows if not math.isnan(row["quota"])]
    lacking = [row for row in rows if math.isnan(row["quota"])]
    found = []
    if len(given) == 1:
        row = given[0]
        closure = ": the fishery is closed" if row["closed"] else ""
        quota = with_units(_figure(row["quota"]), units)
        found.append(f"Under {_names(given)}, the quota for {row['year']} is {quota}{closure}.")
    elif given:
        least, most = (
            f"{with_units(_figure(row['quota']), units)} ({_names([row])})"
            for row in ends(given, "quota")
        )
        found.append(f"The {len(given):,} quotas for {_years(given)} run from {least} to {most}.")
        if closed := [row for row in given if row["closed"]]:
            found.append(f"Under {_names(closed)}, the fishery is closed.")
    if lacking:
        found.append(
            f"Under {_names(lacking)}, there is no quota for {_years(lacking)}: see the warnings."
        )
    return found


def _names(rows: Sequence[Fields]) -> str:
    return listed(label(row, ["policy", "case"]) for row in rows)


def _years(rows: Sequence[Fields]) -> str:
    return " and ".join(map(str, sorted({row["year"] for row in rows})))


def advice_overview(results: Results) -> Iterator[TextTable]:
    """Several quotas side by side."""
    if len(results.tables["advice"]) > 1:
        yield _quota_table(results)


def advice_tables(results: Results) -> Iterator[TextTable]:
    """The quotas, and then the steps of each."""
    yield _quota_table(results)
    yield from step_tables(results.tables)


def _quota_table(results: Results) -> TextTable:
    advice, units = results.tables["advice"], units_of(results)
    columns = [*varying(advice, ["case"]), "policy", "year", "quota", "closed", "informed_by"]
    shown = advice.assign(informed_by=advice["informed_by"].fillna(""))
    headings = {"quota": f"Quota ({units})"} if units else {}
    return table_of("Advice", shown, "advice", columns, headings=headings, exact=["quota"])


def step_tables(tables: Mapping[str, pd.DataFrame]) -> Iterator[TextTable]:
    """One for each quota."""
    steps = tables["advice_steps"]
    for row in records(tables["advice"].head(_MOST_RULES)):
        own = steps[(steps["case"] == row["case"]) & (steps["policy"] == row["policy"])]
        cells = [
            [step, f"{value:.0f}" if step.startswith("latest year") else _figure(value)]
            for step, value in zip(own["step"], own["value"], strict=True)
        ]
        source = row["informed_by"]
        title = f"{label(row, ['policy', 'case'])}: the quota for {row['year']}"
        title += f", by {source}" if isinstance(source, str) and source else ""
        yield finished(title, ["Step", "Value"], cells, [0])


def _figure(value: float) -> str:
    """With digits enough to check the arithmetic by hand."""
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else "none"
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"
