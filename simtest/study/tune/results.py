"""Tuning a rule: the search, its confirmation, and their tables."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from simtest.data.doubts import Caution, codes_of, recorded
from simtest.engine.batches import Progress, Workers
from simtest.policies.plain import PlainPolicy
from simtest.scenario.cases import Case, Scenario
from simtest.study.markov.case import labelled, stack
from simtest.study.simulate.cautions import case_cautions, merged_cautions
from simtest.study.store.results import Results
from simtest.study.tune.cautions import search_cautions
from simtest.study.tune.confirmation import Confirmation, confirm
from simtest.study.tune.plan import Plan, plan_tuning
from simtest.study.tune.search import Rule, RuleSearch, Score
from simtest.study.tune.yardstick import yardstick_tables


class _Tuned(NamedTuple):
    """One search's outcome. With no rule that meets the limit, there is nothing to confirm."""

    plan: Plan
    search: RuleSearch
    rule: Rule  # the best, or else the safest
    fresh: Confirmation | None

    @property
    def status(self) -> str:
        return "no_rule_meets_limit" if self.fresh is None else self.fresh.status

    @property
    def figures(self) -> dict[str, object]:
        """All the keys of the rule, and its score in the search."""
        policy = self.plan.policy(self.plan.cases[0], self.rule)
        keys = policy.model_dump(mode="json", exclude_none=True) | self.plan.values(self.rule)
        return keys | self.search.scores[self.rule]._asdict()


def tune_scenario(
    scenario: Scenario, *, workers: Workers, progress: Progress | None = None
) -> Results:
    """The results of `simtest tune`."""
    plans = plan_tuning(scenario)
    counter = _Counter(sum(map(_expected_rules, plans)), progress)
    tables, tuning, warnings = [], [], list[Caution]()
    cases, of_cases = list[Case](), list[list[Caution]]()
    for plan in plans:
        search = _search(plan, workers, counter)
        rule = search.best()
        fresh = confirm(plan, rule, workers) if search.meets_limit(rule) else None
        cautions = [*(fresh.cautions if fresh else []), *search_cautions(plan, search)]
        warnings += plan.cases[0].case.labelled(cautions) if len(plan.cases) == 1 else cautions
        for one in plan.cases:
            cases.append(plan.searched_case(one, rule))
            of_cases.append(case_cautions(cases[-1], one.operating))
            cautions += of_cases[-1]
        tuned, doubts = _Tuned(plan, search, rule, fresh), codes_of(recorded(cautions, ()))
        tables.append(_tables(tuned, doubts))
        tuning.append(_described(tuned, doubts))
    warnings = [*merged_cautions(cases, of_cases), *warnings]
    record = {**scenario.provenance(), "tuning": tuning, **recorded(warnings, scenario.spec.accept)}
    return Results("tune", scenario.name, record, stack(tables))


class _Counter:
    """Progress in rules, whose number is known only roughly beforehand."""

    def __init__(self, expected: int, progress: Progress | None) -> None:
        self._done, self._expected, self._progress = 0, expected, progress

    def add(self, rules: int) -> None:
        self._done += rules
        if self._progress is not None:
            self._progress(self._done, max(self._expected, self._done + 1))


def _expected_rules(plan: Plan) -> int:
    lines = 1 if len(plan.axes) == 1 else plan.steps + 2 * math.ceil(plan.refinements / 3)
    return lines * (plan.steps + plan.refinements * 3 // 2)


def _search(plan: Plan, workers: Workers, counter: _Counter) -> RuleSearch:
    def evaluate(rules: list[Rule]) -> list[Score | None]:
        possible, scores = list(filter(plan.allows, rules)), dict[Rule, Score]()
        for first in range(0, len(possible), plan.steps):
            batch = possible[first : first + plan.steps]
            scores.update(zip(batch, plan.score(batch, workers), strict=True))
            counter.add(len(batch))
        return [scores.get(rule) for rule in rules]

    search = RuleSearch(evaluate, plan.settings.max_risk, leaps=not plan.is_exact)
    search.run(plan.axes, plan.steps, plan.refinements)
    return search


def _described(tuned: _Tuned, doubts: list[str]) -> dict[str, object]:
    about = {"case": tuned.plan.name, "status": tuned.status, "settings": tuned.plan.describe()}
    if tuned.fresh is None:
        return {**about, "best": None, "safest": tuned.figures, "doubts": doubts}
    return {
        **about,
        "best": tuned.figures,
        "confirmation": tuned.fresh.describe(),
        "doubts": doubts,
    }


def _tables(tuned: _Tuned, doubts: list[str]) -> dict[str, pd.DataFrame]:
    plan, search, rule, fresh = tuned
    tables = {
        "best_rule": _labelled(plan, _best_rule(tuned, doubts)),
        "frontier": _labelled(plan, _frontier(plan, search)),
    }
    if fresh is not None:
        tables |= fresh.tables
    if plan.is_exact and len(plan.cases) == 1:
        policy = plan.policy(plan.cases[0], rule)
        assert isinstance(policy, PlainPolicy)
        tables |= yardstick_tables(plan.cases[0], policy, fresh is not None)
    return tables


def _labelled(plan: Plan, table: pd.DataFrame) -> pd.DataFrame:
    if len(plan.cases) == 1:
        return labelled(plan.cases[0].case, table)
    return table.assign(case=plan.name)[["case", *table.columns]]


def _frontier(plan: Plan, search: RuleSearch) -> pd.DataFrame:
    frontier, best = set(search.frontier()), search.best()
    rows = [
        {
            **plan.values(rule),
            **score._asdict(),
            "meets_limit": search.meets_limit(rule),
            "on_frontier": rule in frontier,
            "best": rule == best and search.meets_limit(rule),
        }
        for rule, score in search.scores.items()
    ]
    return pd.DataFrame(rows).sort_values(["risk", "yield_mean"], ignore_index=True)


def _best_rule(tuned: _Tuned, doubts: list[str]) -> pd.DataFrame:
    """One row, whose numbers are blank if no rule meets the limit."""
    plan = tuned.plan
    best, fresh = ({}, {}) if tuned.fresh is None else (tuned.figures, tuned.fresh.score._asdict())
    kept = () if plan.settings.ranges else ("maximum", "maintenance", "females_per_male")
    keys = (*(axis.key for axis in plan.axes), *kept, *Score._fields)
    row = {
        "status": tuned.status,
        **{key: best.get(key, np.nan) for key in keys},
        **{f"fresh_{key}": fresh.get(key, np.nan) for key in Score._fields},
        "max_risk": plan.settings.max_risk,
        "biomass_limit": plan.biomass_limit or np.nan,
        "method": plan.method,
        "doubts": " ".join(doubts),
    }
    return pd.DataFrame([row])
