"""Tuning a rule: the search, its confirmation, and their tables."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simtest.data.doubts import Caution, codes_of, recorded
from simtest.engine.batches import Progress, Workers
from simtest.policies.plain import PlainPolicy
from simtest.scenario.cases import Case, Scenario
from simtest.study.markov.case import labelled, stack
from simtest.study.simulate.cautions import case_cautions, merged_cautions
from simtest.study.store.results import Results
from simtest.study.tune.confirmation import confirm
from simtest.study.tune.plan import Plan, plan_tuning
from simtest.study.tune.search import Rule, RuleSearch, Score
from simtest.study.tune.yardstick import yardstick_tables


class _Tuned(NamedTuple):
    rule: Rule  # the best, or else the safest
    tables: dict[str, pd.DataFrame]
    about: dict[str, Any]
    cautions: list[Caution]


def tune_scenario(
    scenario: Scenario, *, workers: Workers, progress: Progress | None = None
) -> Results:
    """The results of `simtest tune`."""
    plans = plan_tuning(scenario)
    counter = _Counter(sum(map(_expected_rules, plans)), progress)
    tables, tuning, warnings = [], [], list[Caution]()
    cases, of_cases = list[Case](), list[list[Caution]]()
    for plan in plans:
        rule, found, about, cautions = _tune(plan, workers, counter)
        warnings += plan.cases[0].case.labelled(cautions) if len(plan.cases) == 1 else cautions
        for one in plan.cases:
            cases.append(plan.searched_case(one, rule))
            of_cases.append(case_cautions(cases[-1], one.operating))
            cautions = [*cautions, *of_cases[-1]]
        about["doubts"] = codes_of(recorded(cautions, ()))
        tables.append({"best_rule": _labelled(plan, _best_rule(plan, about)), **found})
        tuning.append(about)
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

    search = RuleSearch(evaluate, plan.settings.max_risk)
    search.run(plan.axes, plan.steps, plan.refinements)
    return search


def _tune(plan: Plan, workers: Workers, counter: _Counter) -> _Tuned:
    search = _search(plan, workers, counter)
    rule, first = search.best(), plan.cases[0]
    found, policy = search.meets_limit(rule), plan.policy(first, rule)
    tables, cautions = {"frontier": _labelled(plan, _frontier(plan, search))}, list[Caution]()
    about: dict[str, Any] = {
        "case": plan.name,
        "status": "no_rule_meets_limit",
        "settings": plan.describe(),
        "best": None,
    }
    keys = policy.model_dump(mode="json", exclude_none=True) | plan.values(rule)
    about["best" if found else "safest"] = keys | search.scores[rule]._asdict()
    if found:
        fresh = confirm(plan, rule, workers)
        about |= {"status": fresh.status, "confirmation": fresh.about}
        tables |= fresh.tables
        cautions += fresh.cautions
    cautions += _about_the_ranges(plan, search)
    cautions += _about_the_chains(plan, rule, "the tuned rule" if found else "the safest rule")
    if plan.is_exact and len(plan.cases) == 1:
        assert isinstance(policy, PlainPolicy)
        tables |= yardstick_tables(first, policy, found)
    return _Tuned(rule, tables, about, [*cautions, *_idle_keys(plan)])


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


def _best_rule(plan: Plan, about: dict[str, Any]) -> pd.DataFrame:
    """One row, whose numbers are blank if no rule meets the limit."""
    best, fresh, settings = about["best"] or {}, about.get("confirmation", {}), about["settings"]
    kept = () if plan.settings.ranges else ("maximum", "maintenance", "females_per_male")
    keys = (*(axis.key for axis in plan.axes), *kept, *Score._fields)
    row = {
        "status": about["status"],
        **{key: best.get(key, np.nan) for key in keys},
        **{f"fresh_{key}": fresh.get(key, np.nan) for key in Score._fields},
        "max_risk": settings["max_risk"],
        "biomass_limit": settings["biomass_limit"] or np.nan,
        "method": settings["method"],
        "doubts": " ".join(about["doubts"]),
    }
    return pd.DataFrame([row])


def _about_the_ranges(plan: Plan, search: RuleSearch) -> Iterator[str]:
    """A warning for each key that changed nothing, or whose best value is an end of its range."""
    best = search.best()
    for at, axis in enumerate(plan.axes):
        key = f"ranges.{axis.key}" if plan.settings.ranges else f"{axis.key}_range"
        lines: dict[Rule, list[tuple[float, float]]] = {}
        for rule, score in search.scores.items():
            lines.setdefault(rule[:at] + rule[at + 1 :], []).append((score.yield_mean, score.risk))
        compared = [line for line in lines.values() if len(line) > 1]
        is_at_end = any(
            math.isclose(best[at], end, rel_tol=1e-4) for end in (axis.lowest, axis.highest)
        )
        if compared and all(len(set(line)) == 1 for line in compared):
            yield f"tune.{key} has no effect: every value gave the same yield and risk."
        elif is_at_end and axis.lowest < axis.highest and best[at] and search.meets_limit(best):
            yield (
                f"The best {axis.key}, {best[at]:g}, is at an end of tune.{key}. "
                "A wider range may hold a better rule."
            )


def _about_the_chains(plan: Plan, rule: Rule, label: str) -> Iterator[Caution]:
    for one in plan.cases:
        if one.chains is not None:
            chain = one.chain(plan.policy(one, rule))
            counted = one.course(chain, plan.settings.period).counted
            found = one.chains.grid_warnings()
            found += one.chains.policy_warnings({label: chain}, {label: [counted]})
            yield from one.case.labelled(found) if len(plan.cases) > 1 else found


def _idle_keys(plan: Plan) -> Iterator[str]:
    given = plan.settings.model_fields_set
    if not plan.is_exact:
        for key in sorted({"discount_rate", "use_markov_grid"} & given):
            yield f"tune.{key} has no effect on tuning by the closed loop."
    elif len(plan.cases) > 1 and "discount_rate" in given:
        yield "tune.discount_rate has no effect: there is no yardstick for all cases at once."
    if plan.settings.all_cases and len(plan.cases) == 1:
        yield "tune.all_cases has no effect: there is only one case."
