"""The short tables with which `simtest run` closes."""

import re
from collections.abc import Iterator, Mapping

import pandas as pd

from simtest.api.run import RunResult
from simtest.data.status import is_reference_quantity
from simtest.report.kit.content import TextTable
from simtest.report.kit.selection import last_year, main_rows, units_of, used_rows, varying
from simtest.report.kit.tables import finished
from simtest.report.kit.wording import number_in
from simtest.report.reference_points import point_tables
from simtest.report.run.decision import decision_tables
from simtest.scenario.reference_points import ReferencePointKeys
from simtest.study.store.results import Results

_SHOWN_YEARS = 7
_MOST_ROWS = 40
_ERROR_HEADINGS = {
    "year": "year",
    "true_mean": "true",
    "estimate_mean": "estimated",
    "relative_bias": "bias",
    "mare": "typical error",
    "coverage": "coverage",
    "failed": "failed",
}


def closing_tables(result: RunResult) -> Iterator[TextTable]:
    """The decision table, and the error in the latest years' biomass."""
    results = Results("run", "", result.record, result.tables)
    yield from decision_tables(results, short=True)
    if len(biomass := _biomass_rows(result)):
        labels = [
            c for c in ("case", "policy", "estimator") if c in biomass and biomass[c].nunique() > 1
        ]
        rows = _last_years(biomass, 1 if labels else _SHOWN_YEARS)
        quantity = rows["quantity"].iloc[0]
        units = units_of(results, quantity)
        title = quantity.replace("_", " ").capitalize() + (f" ({units})" if units else "")
        yield _error_table(
            title if labels else f"{title}, by {rows['estimator'].iloc[0]}", rows, labels
        )
    yield from _reference_tables(result)


def _reference_tables(result: RunResult) -> Iterator[TextTable]:
    """Only what the scenario asks for: the report always has the truth's points."""
    if ReferencePointKeys(**result.record["scenario"]["reference_points"]).changed_keys():
        yield from point_tables(Results("run", "", result.record, result.tables))
    rows = result.summary[result.summary["quantity"].map(is_reference_quantity).astype(bool)]
    if len(rows):
        labels = [*varying(rows), "quantity"]
        yield _error_table("Errors in reference points and status", last_year(rows), labels)


def comparison_table(results: Mapping[str, RunResult]) -> TextTable | None:
    """The last year's biomass in each scenario that has estimators; None if none has."""
    parts = [
        _last_years(biomass, 1).assign(scenario=name)
        for name, result in results.items()
        if len(biomass := _biomass_rows(result))
    ]
    if not parts:
        return None
    rows = pd.concat(parts)
    others = [
        c
        for c in ("case", "policy", "estimator")
        if c in rows and rows[c].nunique(dropna=False) > 1
    ]
    rows[others] = rows[others].fillna("")
    return _error_table(
        "The scenarios compared: biomass in the last year", rows, ["scenario", *others], None
    )


def _biomass_rows(result: RunResult) -> pd.DataFrame:
    """Each estimator's first quantity: its biomass, if it gives that. With none, an index's."""
    results = Results("run", "", result.record, result.tables)
    rows = main_rows(results)
    return rows if len(rows) else used_rows(results)


def _last_years(rows: pd.DataFrame, count: int) -> pd.DataFrame:
    return rows.groupby([c for c in ("case", "policy", "estimator") if c in rows], sort=False).tail(
        count
    )


def _error_table(
    title: str, rows: pd.DataFrame, labels: list[str], most: int | None = _MOST_ROWS
) -> TextTable:
    headings = [*labels, *_ERROR_HEADINGS.values()]
    cells = [
        [
            *(_short(row[label]) for label in labels),
            *(number_in(row, column) for column in _ERROR_HEADINGS),
        ]
        for row in rows.to_dict("records")
    ]
    if most is not None and len(cells) > most:
        title += f"; the first {most} of {len(cells)} rows"
    return finished(title, headings, cells[:most], range(len(labels)))


def _short(name: object) -> str:
    """A case's name without the sections of its keys, which are most of its width."""
    return re.sub(r"\b(operating_model|observation(\.indices)?|projection)\.", "", str(name))
