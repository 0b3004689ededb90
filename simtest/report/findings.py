"""Results in plain sentences. The command line prints them, so nothing here loads matplotlib."""

from collections.abc import Callable, Iterator

from simtest.report.advice import advice_findings, advice_overview
from simtest.report.egg_survey.findings import survey_findings
from simtest.report.fit.findings import fit_findings
from simtest.report.kit.content import TextTable
from simtest.report.markov.findings import markov_findings, tune_findings
from simtest.report.markov.tables import tune_overview
from simtest.report.run.findings import run_findings, run_overview
from simtest.report.run.policy_tables import policy_overview
from simtest.study.store.results import Kind, Results


def findings(results: Results) -> list[str]:
    """The sentences with which a report opens."""
    return _BY_KIND[results.kind](results)


def finding_tables(results: Results) -> list[TextTable]:
    """What would be a run of like sentences: a row for each policy, estimator or case."""
    overview = _OVERVIEWS.get(results.kind)
    return list(overview(results)) if overview else []


_BY_KIND: dict[Kind, Callable[[Results], list[str]]] = {
    "run": run_findings,
    "fit": fit_findings,
    "markov": markov_findings,
    "tune": tune_findings,
    "survey": survey_findings,
    "advise": advice_findings,
}
_OVERVIEWS: dict[Kind, Callable[[Results], Iterator[TextTable]]] = {
    "run": run_overview,
    "markov": policy_overview,
    "tune": tune_overview,
    "advise": advice_overview,
}
