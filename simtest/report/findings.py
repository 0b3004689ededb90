"""Results in plain sentences. The command line prints them, so nothing here loads matplotlib."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from simtest.data.doubts import codes_of
from simtest.report.advice import advice_findings
from simtest.report.egg_survey.findings import survey_findings
from simtest.report.fit.findings import fit_findings
from simtest.report.markov.findings import markov_findings, tune_findings
from simtest.report.run.findings import policy_findings, run_findings
from simtest.study.store.results import Kind, Results

_MOST_SENTENCES = 8
_STATUSES = {
    "confirmed": "a rule is confirmed on fresh replicates",
    "within_error": "the rule is over the limit by no more than chance can explain",
    "not_confirmed": "the rule is NOT confirmed",
    "no_rule_meets_limit": "no rule meets the limit on risk",
}


def findings(results: Results) -> list[str]:
    """The sentences with which a report opens."""
    return _BY_KIND[results.kind](results)


def _markov(results: Results) -> list[str]:
    chains = results.record["chains"]
    is_few = sum(len(about["policies"]) + 1 for about in chains) <= _MOST_SENTENCES
    return markov_findings(results) if is_few else policy_findings(results)


def _tune(results: Results) -> list[str]:
    cases = results.record["tuning"]
    if len(cases) == 1:
        return tune_findings(results)
    counts = Counter(about["status"] for about in cases)
    outcomes = "; ".join(f"in {count:,}, {_STATUSES[status]}" for status, count in counts.items())
    doubts = ", ".join(codes_of(results.record))
    in_doubt = f"; the simulations are in doubt ({doubts})" if doubts else ""
    first = replace(results, record={**results.record, "tuning": cases[:1]})
    return [
        f"{len(cases):,} cases were tuned: {outcomes}{in_doubt}.",
        f"best_rule.csv has every case. What follows is the first, {cases[0]['case']}.",
        *tune_findings(first),
    ]


_BY_KIND: dict[Kind, Callable[[Results], list[str]]] = {
    "run": run_findings,
    "fit": fit_findings,
    "markov": _markov,
    "tune": _tune,
    "survey": survey_findings,
    "advise": advice_findings,
}
