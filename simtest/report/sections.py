"""The report of one result: which figures and tables it holds, and in what order."""

from collections.abc import Iterator
from dataclasses import replace

from simtest.data.doubts import coded_warnings, codes_of
from simtest.report.advice import advice_tables
from simtest.report.egg_survey.charts import survey_charts
from simtest.report.egg_survey.tables import survey_tables
from simtest.report.findings import finding_tables, findings
from simtest.report.fit.charts import fit_charts
from simtest.report.fit.diagnostic_charts import diagnostic_chart
from simtest.report.fit.status_chart import status_charts
from simtest.report.fit.tables import diagnostic_tables, fit_tables
from simtest.report.kit import selection
from simtest.report.kit.content import Chart, Section, TextTable
from simtest.report.kit.wording import error_note, words
from simtest.report.markov.charts import (
    equilibrium_chart,
    frontier_chart,
    key_chart,
    quota_chart,
    stationary_chart,
)
from simtest.report.markov.tables import markov_tables, tune_tables
from simtest.report.provenance import repeat_section
from simtest.report.reference_points import point_tables
from simtest.report.run.case_charts import comparison_chart, sweep_charts
from simtest.report.run.decision import decision_tables
from simtest.report.run.decision_text import decision_sentences
from simtest.report.run.error_charts import error_charts, used_charts
from simtest.report.run.error_tables import error_tables
from simtest.report.run.failures import failure_section
from simtest.report.run.kobe_chart import kobe_chart
from simtest.report.run.policy_charts import tradeoff_chart, trajectory_charts
from simtest.report.run.policy_tables import policy_tables
from simtest.report.run.worst import judged_rows, worst_sentences
from simtest.study.store.results import RECORD_FILES, Kind, Results

KINDS: dict[Kind, str] = {
    "run": "Simulation test",
    "fit": "Stock assessment",
    "markov": "Policies by Markov chain",
    "tune": "Tuning of a quota rule",
    "survey": "Egg production survey",
    "advise": "Advice from harvest rules",
}
_MOST_WARNINGS = 12


def sections(results: Results) -> list[Section]:
    """The whole report."""
    opening = _opening(results)
    shown = [table for part in opening for table in part.tables]
    parts = [
        *opening,
        Section("Figures", charts=list(charts(results))),
        Section("Tables", tables=[table for table in tables(results) if table not in shown]),
        *_diagnostic_sections(results),
        *failure_section(results),
        repeat_section(results),
    ]
    return [p for p in parts if p.charts or p.tables or p.title not in ("Figures", "Tables")]


def _opening(results: Results) -> list[Section]:
    """The findings; of a run with policies, first what a decision rests on."""
    found = finding_section(results, "Findings")
    if "decision" not in results.tables:
        return [found]
    outcome = decision_sentences(results) + worst_sentences(judged_rows(results))[:1]
    others = [sentence for sentence in found.sentences if sentence not in outcome]
    decision = list(decision_tables(results))
    return [
        Section("Decision", warnings=found.warnings, sentences=outcome, tables=decision),
        Section("Status and course", charts=[kobe_chart(results), *trajectory_charts(results)]),
        replace(found, warnings=[], sentences=others, note=error_note(others)),
    ]


def finding_section(results: Results, title: str) -> Section:
    """The findings, and what should be known before they are trusted."""
    warnings = coded_warnings(results.record)
    if len(warnings) > _MOST_WARNINGS + 1:
        # However many cases a sweep has, every kind of doubt is shown.
        kinds = [found["code"] for found in results.record.get("doubts", [])]
        firsts = [warnings[kinds.index(code)] for code in codes_of(results.record)]
        shown = list(dict.fromkeys([*firsts, *warnings]))[:_MOST_WARNINGS]
        more = len(warnings) - len(shown)
        warnings = [*shown, f"{RECORD_FILES[results.kind]} has {more:,} more warnings."]
    sentences = findings(results)
    note, overview = error_note(sentences), finding_tables(results)
    return Section(title, warnings=warnings, sentences=sentences, note=note, tables=overview)


def charts(results: Results) -> Iterator[Chart]:
    """The figures, the main one first. Those of a diagnostic or a decision stand with it."""
    if results.kind == "fit":
        yield from fit_charts(results)
        yield from status_charts(results)
    elif results.kind == "survey":
        yield from survey_charts(results)
    elif results.kind == "tune":
        yield frontier_chart(results)
        if results.record["tuning"][0]["settings"].get("ranges"):
            yield key_chart(results)
        if "optimal_policy" in results.tables:
            yield quota_chart(results)
    elif results.kind != "advise":
        yield from _scenario_charts(results)


def _scenario_charts(results: Results) -> Iterator[Chart]:
    if results.kind == "markov":
        yield stationary_chart(results)
    if "performance" in results.tables:
        scores = selection.policy_scores(results.tables["performance"])
        yield tradeoff_chart(scores, selection.units_of(results), selection.spawning_units(results))
        if "decision" not in results.tables:
            yield from trajectory_charts(results)
    if results.kind == "markov":
        yield equilibrium_chart(results)
    else:
        yield from used_charts(results)
        main = selection.main_rows(results)
        yield from error_charts(results, main)
        last = selection.last_year(main)
        if last["relative_bias"].notna().any() and (len(last) > 1 or len(main) == 1):
            yield comparison_chart(last)
    yield from sweep_charts(results)


def tables(results: Results) -> Iterator[TextTable]:
    """The tables, the main one first."""
    by_kind = {
        "run": _run_tables,
        "fit": fit_tables,
        "markov": markov_tables,
        "tune": tune_tables,
        "survey": survey_tables,
        "advise": advice_tables,
    }
    yield from by_kind[results.kind](results)
    yield from point_tables(results)


def _run_tables(results: Results) -> Iterator[TextTable]:
    yield from policy_tables(results)
    yield from error_tables(results)


def _diagnostic_sections(results: Results) -> Iterator[Section]:
    if "diagnostics" not in results.tables:
        return
    opening = "A diagnostic that fails is a reason to look closer. None of them changes the fit."
    yield Section("Diagnostics", sentences=[opening])
    for name, outcome, verdict in results.tables["diagnostics"].itertuples(index=False):
        chart = diagnostic_chart(results, name)
        yield Section(
            words(name).capitalize(),
            level=3,
            outcome=outcome,
            sentences=[verdict],
            charts=[chart] if chart else [],
            tables=diagnostic_tables(results, name),
        )
