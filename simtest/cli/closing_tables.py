"""The short tables that the commands print. Their numbers are written as the page's are."""

from collections.abc import Iterator, Mapping

import pandas as pd

from simtest.data.status import is_reference_quantity
from simtest.report.fit.findings import main_estimates
from simtest.report.fit.tables import assumption_tables
from simtest.report.kit import selection
from simtest.report.kit.content import TextTable
from simtest.report.kit.selection import last_year, split, units_of, varying, where
from simtest.report.kit.tables import finished, table_of
from simtest.report.kit.wording import number_in, percent, words
from simtest.report.reference_points import point_tables
from simtest.report.run.decision import decision_tables
from simtest.report.run.error_tables import worst_table
from simtest.report.run.policy_tables import statistics_table
from simtest.report.run.worst import judged_rows
from simtest.scenario.reference_points import ReferencePointKeys
from simtest.study.store.results import Results

_SHOWN_YEARS, _SHOWN_RULES = 7, 10
_ERRORS = {
    "year": "year",
    "true_mean": "true",
    "estimate_mean": "estimated",
    "relative_bias": "bias",
    "mare": "typical error",
    "coverage": "coverage",
    "failed": "failed",
}
_ESTIMATES = {
    "year": "year",
    "estimate": "estimate",
    "se": "standard error",
    "hessian_lower": "95% from",
    "hessian_upper": "to",
    "corrected": "corrected",
    "lower": "bootstrap's 95% from",
    "upper": "to",
}
_HEADINGS = {
    **{name: name for name in ("case", "policy", "estimator", "quantity")},
    "run": "scenario",
    **_ERRORS,
}


def _in_units(text: str, units: str) -> str:
    return f"{text} ({units})" if units else text


def run_tables(results: Results) -> Iterator[TextTable]:
    """The decision table, the error in the latest biomass, and what is estimated worst."""
    yield from decision_tables(results, short=True)
    if len(rows := _biomass_rows(results)):
        quantity = rows["quantity"].iloc[0]
        title = _in_units(words(quantity).capitalize(), units_of(results, quantity))
        if varying(rows):
            yield _error_table(title, last_year(rows))
            yield from _worst_tables(judged_rows(results))
        else:
            title += f", by {rows['estimator'].iloc[0]}"
            yield _error_table(title, rows.tail(_SHOWN_YEARS))
            yield from _other_quantities(results)
    # The report always has the truth's points; the terminal, only if the scenario asks for some.
    if ReferencePointKeys(**results.record["scenario"]["reference_points"]).changed_keys():
        yield from point_tables(results)
    summary = results.tables["summary"]
    if len(rows := where(summary, [is_reference_quantity(name) for name in summary["quantity"]])):
        title, columns = "Errors in reference points and status", [*varying(rows), "quantity"]
        yield table_of(title, last_year(rows), "summary", [*columns, *_ERRORS], headings=_HEADINGS)


def compared_tables(runs: Mapping[str, Results]) -> Iterator[TextTable]:
    """The last year of each scenario that has estimators."""
    biomass = [last_year(_biomass_rows(one)).assign(run=name) for name, one in runs.items()]
    if parts := [rows for rows in biomass if len(rows)]:
        title, rows = "The scenarios compared: biomass in the last year", pd.concat(parts)
        columns = [*dict.fromkeys(["run", *varying(rows), *varying(rows, ["quantity"])]), *_ERRORS]
        yield table_of(title, rows, "each folder's summary", columns, headings=_HEADINGS)
    judged = [last_year(judged_rows(one)).assign(run=name) for name, one in runs.items()]
    if len(parts := [rows for rows in judged if len(rows)]) > 1:
        yield from _worst_tables(pd.concat(parts))


def _biomass_rows(results: Results) -> pd.DataFrame:
    """Each estimator's first quantity: its biomass, if it gives that. With none, an index's."""
    rows = selection.main_rows(results)
    return rows if len(rows) else selection.used_rows(results)


def _error_table(title: str, rows: pd.DataFrame) -> TextTable:
    columns = [*varying(rows), *varying(rows, ["quantity"]), *_ERRORS]
    return table_of(title, rows, "summary", columns, headings=_HEADINGS)


def _other_quantities(results: Results) -> Iterator[TextTable]:
    last = last_year(selection.estimator_rows(results))
    rows = where(last, [not is_reference_quantity(name) for name in last["quantity"]])
    if len(rows) > 1:
        yield _error_table("Every quantity in the last year", rows)


def _worst_tables(judged: pd.DataFrame) -> Iterator[TextTable]:
    if not judged["is_main"].all():
        yield from worst_table(last_year(judged), _HEADINGS)


def fit_tables(results: Results) -> Iterator[TextTable]:
    """The latest biomass, a production model's parameters, and the reference points."""
    rows, parameters = main_estimates(results).tail(_SHOWN_YEARS), results.record["parameters"]
    title = _in_units(words(rows["quantity"].iloc[0]).capitalize(), units_of(results))
    yield table_of(title, rows, "estimates", list(_ESTIMATES), headings=_ESTIMATES)
    yield from assumption_tables(results.tables)
    if "msy" in parameters:
        shown = ["r", "K", "initial_biomass", "msy"]
        yield finished("", shown, [[number_in(parameters, name) for name in shown]], [])
    yield from point_tables(results)


def markov_tables(results: Results) -> Iterator[TextTable]:
    """Every statistic of each case's policies."""
    note = selection.in_units(results) if units_of(results) else ""
    for rows in split(results.tables["performance"], ["case"]):
        yield statistics_table(selection.group_label(rows, ["case"]), rows, note)


def frontier_tables(results: Results) -> Iterator[TextTable]:
    """Of each case, the best rule, and others spread evenly over the frontier's range of yield."""
    frontier = results.tables["frontier"]
    cases = split(where(frontier, frontier["on_frontier"]), ["case"])
    for rules, about in zip(cases, results.record["tuning"], strict=True):
        yields, keys = rules["yield_mean"], selection.tuned_keys(about)
        step = (yields.max() - yields.min()) / (_SHOWN_RULES - 1) or 1.0
        is_spaced = ~((yields - yields.min()) / step).round().duplicated(keep="last")
        shown = where(rules, is_spaced | rules["best"])
        verdicts = [
            "best" if rule["best"] else "" if rule["meets_limit"] else "too risky"
            for rule in selection.records(shown)
        ]
        headings = {key: key for key in [*keys, "risk"]} | {
            "verdict": about["case"] if len(cases) > 1 else "frontier",
            "cutoff": _in_units("cutoff", selection.spawning_units(results)),
            "yield_mean": _in_units("mean yield", units_of(results)),
        }
        rows, columns = shown.assign(verdict=verdicts), ["verdict", *keys, "yield_mean", "risk"]
        yield table_of("", rows, "frontier", columns, headings=headings, exact=keys)


def survey_table(results: Results) -> TextTable:
    """Each parameter, and its share of the variance."""
    shares = results.tables["variance_shares"].set_index("term")["share"].fillna(0.0)
    rows = [
        [row["parameter"], row["unit"], number_in(row, "mean"), number_in(row, "cv")]
        for row in selection.records(results.tables["parameters"])
    ]
    rows.append(["covariances", "", "", ""])
    headings = ["parameter", "unit", "estimate", "CV", "share of variance"]
    return finished("", headings, [[*row, percent(shares[row[0]])] for row in rows], [0, 1])
