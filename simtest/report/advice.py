"""Advice in sentences, and each rule's arithmetic as a table."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from simtest.report.kit.content import TextTable
from simtest.report.kit.selection import label, records, units_of
from simtest.report.kit.tables import finished, table_of
from simtest.report.kit.wording import MISSING
from simtest.study.store.results import Results

_MOST_RULES = 24  # that are spelled out


def advice_findings(results: Results) -> list[str]:
    """A sentence for each quota."""
    advice, units, found = results.tables["advice"], units_of(results), []
    for row in records(advice.head(_MOST_RULES)):
        opening = f"Under {label(row, ['policy', 'case'])}, "
        if math.isnan(row["quota"]):
            found.append(f"{opening}there is no quota for {row['year']}: see the warnings.")
            continue
        quota = f"{_figure(row['quota'])} {units}".strip()
        closure = ": the fishery is closed" if row["closed"] else ""
        found.append(f"{opening}the quota for {row['year']} is {quota}{closure}.")
    if len(advice) > _MOST_RULES:
        found.append(f"advice.csv has {len(advice) - _MOST_RULES:,} more.")
    return found


def advice_tables(results: Results) -> Iterator[TextTable]:
    """The quotas, and then the steps of each."""
    advice = results.tables["advice"]
    columns = ["case"] * (advice["case"].nunique() > 1)
    columns += ["policy", "year", "quota", "closed", "informed_by"]
    shown = advice.assign(informed_by=advice["informed_by"].fillna(""))
    yield table_of("Advice", shown, "advice", columns, exact=["quota"])
    yield from step_tables(results.tables)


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
