"""The short tables with which `simtest run` closes."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from simtest.api.run import RunResult
from simtest.cli.console import number, print_table

_SHOWN_YEARS = 7
_MOST_ROWS = 40


class Table(NamedTuple):
    """Cells as text; the first `labels` columns hold names."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    labels: int

    def show(self) -> None:
        print_table(self.headings, self.rows, labels=self.labels, title=self.title)


def closing_tables(result: RunResult) -> Iterator[Table]:
    """The policies' performance, and the error in the latest years' biomass."""
    units = f" ({result.record['units']})" if result.record["units"] else ""
    if result.performance is not None:
        yield _policy_table(result.performance, units)
    if len(result.summary):
        biomass = _biomass_rows(result.summary)
        labels = [
            c for c in ("case", "policy", "estimator") if c in biomass and biomass[c].nunique() > 1
        ]
        rows = _last_years(biomass, 1 if labels else _SHOWN_YEARS)
        title = f"{rows['quantity'].iloc[0].replace('_', ' ').capitalize()}{units}"
        yield _error_table(
            title if labels else f"{title}, by {rows['estimator'].iloc[0]}", rows, labels
        )


def comparison_table(results: Mapping[str, RunResult]) -> Table:
    """The last year's biomass in each scenario that has estimators."""
    parts = [
        _last_years(_biomass_rows(result.summary), 1).assign(scenario=name)
        for name, result in results.items()
        if len(result.summary)
    ]
    if not parts:
        return Table("", [], [], 0)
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


def _biomass_rows(summary: pd.DataFrame) -> pd.DataFrame:
    """Each estimator's first quantity: its biomass, if it gives that."""
    first = summary.groupby("estimator", sort=False)["quantity"].transform("first")
    return summary[summary["quantity"] == first]


def _last_years(rows: pd.DataFrame, count: int) -> pd.DataFrame:
    return rows.groupby([c for c in ("case", "policy", "estimator") if c in rows], sort=False).tail(
        count
    )


def _error_table(
    title: str, rows: pd.DataFrame, labels: list[str], most: int | None = _MOST_ROWS
) -> Table:
    headings = [*labels, "year", "true", "estimated", "bias", "typical error", "coverage", "failed"]
    cells = [
        [
            *(_short(row[label]) for label in labels),
            str(row["year"]),
            number(row["true_mean"]),
            number(row["estimate_mean"]),
            _percent(row, "relative_bias", "+"),
            _percent(row, "mare"),
            _percent(row, "coverage"),
            f"{row['failed']:,}",
        ]
        for row in rows.to_dict("records")
    ]
    if most is not None and len(cells) > most:
        title += f"; the first {most} of {len(cells)} rows"
    return Table(
        f"{title}. +/- is one Monte Carlo standard error.", headings, cells[:most], len(labels)
    )


def _policy_table(performance: pd.DataFrame, units: str) -> Table:
    labels = ["case", "policy"] if performance["case"].nunique() > 1 else ["policy"]
    cells = []
    for names, rows in performance.groupby(labels, sort=False):
        first = rows.drop_duplicates("statistic").set_index("statistic").to_dict("index")
        means = [first[name] for name in ("biomass_mean", "yield_mean")]
        cells.append(
            [
                *map(_short, names),
                *(f"{number(row['value'])} +/- {number(row['mcse'], 2)}" for row in means),
                _percent(first["closure"], "value"),
                number(first["risk_1"]["threshold"]),
                _percent(first["risk_1"], "value"),
            ]
        )
    headings = [*labels, "spawning biomass", "yield", "closed", "limit", "years under it"]
    return Table(f"Policies{units}", headings, cells, len(labels))


def _short(name: object) -> str:
    """A case's name without the sections of its keys, which are most of its width."""
    return re.sub(r"\b(operating_model|observation(\.indices)?|projection)\.", "", str(name))


def _percent(row: Mapping[Any, Any], name: str, sign: str = "") -> str:
    value, error = row[name], row["mcse" if name == "value" else f"{name}_mcse"]
    if not math.isfinite(value):
        return "-"
    if abs(value) >= 100:
        return f"{100 * value:{sign}.1e}% +/- {100 * error:.0e}"
    return f"{value:{sign}.1%}" + (f" +/- {100 * error:.1f}" if math.isfinite(error) else "")
