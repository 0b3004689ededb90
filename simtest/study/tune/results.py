"""Tuning a quota rule, and testing the winner on random numbers that the search never saw."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from simtest.data.doubts import Caution, codes_of, recorded
from simtest.engine.batches import Progress, Workers
from simtest.engine.streams import Draws
from simtest.markov.optimal import best_policy, discounted_yield
from simtest.scenario.cases import Scenario
from simtest.study.markov.case import MarkovCase, labelled, stack
from simtest.study.markov.tables import state_table
from simtest.study.simulate.cautions import case_cautions, merged_cautions
from simtest.study.store.results import Results
from simtest.study.summarise.warnings import policy_cautions
from simtest.study.tune.evaluation import evaluate_policies
from simtest.study.tune.plan import Plan, plan_tuning
from simtest.study.tune.search import RuleSearch, Score, SlopeAndCutoff

Tables = dict[str, pd.DataFrame]
_FALSE_ALARMS = 0.025  # the chance that a rule exactly at the limit is called not confirmed
_FEWEST_REPLICATES = 100
_WIDEST_ERROR = 0.25  # of a fresh risk, as a share of the limit


def tune_scenario(
    scenario: Scenario, *, workers: Workers, progress: Progress | None = None
) -> Results:
    """The results of `simtest tune`."""
    plans = [plan_tuning(case) for case in scenario.cases]
    counter = _Counter(sum(map(_expected_rules, plans)), progress)
    tables, tuned = [], []
    of_cases = [case_cautions(plan.searched_case, plan.operating) for plan in plans]
    warnings = merged_cautions([plan.searched_case for plan in plans], of_cases)
    for plan, of_case in zip(plans, of_cases, strict=True):
        found, about, cautions = _tune_case(plan, workers, counter)
        warnings += plan.case.labelled(cautions)
        about["doubts"] = codes_of(recorded([*cautions, *of_case], ()))
        found["best_rule"]["doubts"] = " ".join(about["doubts"])
        tables.append({name: labelled(plan.case, table) for name, table in found.items()})
        tuned.append(about)
    record = {**scenario.provenance(), "tuning": tuned, **recorded(warnings, scenario.spec.accept)}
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
    slopes = plan.steps + 2 * math.ceil(plan.refinements / 3)
    return slopes * (plan.steps + plan.refinements * 3 // 2)


def _tune_case(
    plan: Plan, workers: Workers, counter: _Counter
) -> tuple[Tables, dict[str, Any], list[Caution]]:
    def evaluate(rules: list[SlopeAndCutoff]) -> list[Score]:
        scores = []
        for first in range(0, len(rules), plan.steps):
            scores += plan.score(batch := rules[first : first + plan.steps], workers)
            counter.add(len(batch))
        return scores

    search = RuleSearch(evaluate, plan.settings.max_risk)
    search.run(plan.settings.slope_range, plan.cutoff_range, plan.steps, plan.refinements)
    rule = search.best()
    found = search.meets_limit(rule)
    tables, warnings = {"frontier": _frontier(search)}, list[Caution]()
    about: dict[str, Any] = {
        "case": plan.case.name,
        "status": "no_rule_meets_limit",
        "settings": plan.describe(),
        "best": None,
    }
    summary = {**plan.policy(rule).model_dump(exclude_none=True), **search.scores[rule]._asdict()}
    about["best" if found else "safest"] = summary
    if found:
        tables["confirmation"], about["confirmation"] = _confirm(plan, rule, workers)
        about["status"] = _verdict(plan, about["confirmation"])
        warnings += _too_few_replicates(plan, about["confirmation"]) + _at_an_end(plan, search)
        fresh, name = tables["confirmation"], about["confirmation"]["policy"]
        warnings += policy_cautions(fresh[fresh["policy"] == name], [name])
    if plan.chains is not None:
        chain = plan.chains.chain(plan.policy(rule))
        counted = chain.course(plan.chains.projection, [plan.biomass_limit]).counted
        label = "the tuned rule" if found else "the safest rule"
        warnings += plan.chains.grid_warnings()
        warnings += plan.chains.policy_warnings({label: chain}, {label: [counted]})
        tables |= _yardstick(plan, plan.chains, rule, found)
    elif unused := sorted({"discount_rate", "use_markov_grid"} & plan.settings.model_fields_set):
        warnings.append(f"tune.{unused[0]} has no effect on tuning by the closed loop.")
    return {"best_rule": _best_rule(about), **tables}, about, warnings


def _frontier(search: RuleSearch) -> pd.DataFrame:
    frontier, best = set(search.frontier()), search.best()
    rows = [
        {
            **rule._asdict(),
            **score._asdict(),
            "meets_limit": search.meets_limit(rule),
            "on_frontier": rule in frontier,
            "best": rule == best and search.meets_limit(rule),
        }
        for rule, score in search.scores.items()
    ]
    return pd.DataFrame(rows).sort_values(["risk", "yield_mean"], ignore_index=True)


def _best_rule(about: dict[str, Any]) -> pd.DataFrame:
    """One row, whose numbers are blank if no rule meets the limit."""
    best, fresh, settings = about["best"] or {}, about.get("confirmation", {}), about["settings"]
    keys = (*SlopeAndCutoff._fields, "maximum", "maintenance", "females_per_male", *Score._fields)
    row = {
        "status": about["status"],
        **{key: best.get(key, np.nan) for key in keys},
        **{f"fresh_{key}": fresh.get(key, np.nan) for key in Score._fields},
        **{key: settings[key] for key in ("max_risk", "biomass_limit", "method")},
    }
    return pd.DataFrame([row])


def _confirm(
    plan: Plan, rule: SlopeAndCutoff, workers: Workers
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Simulate the rule, and the file's policies beside it, from a seed of their own."""
    spec, name = plan.case.spec, "tuned"
    while name in spec.policies:
        name += "_again"
    seed = int(Draws(spec.seed, 0, 1).generator("confirmation seed", 0).integers(2**31))
    policies = {name: plan.policy(rule), **spec.policies}
    performance = evaluate_policies(plan.case, policies, seed=seed, workers=workers)
    score = plan.read_score(performance, name)
    about = {"policy": name, "seed": seed, "replicates": spec.replicates, **score._asdict()}
    return performance.drop(columns=["case", *plan.case.swept], errors="ignore"), about


def _verdict(plan: Plan, fresh: dict[str, Any]) -> str:
    """Risk 3 is the worst of many noisy years, so chance can take it further over the limit."""
    projection, max_risk = plan.case.spec.projection, plan.settings.max_risk
    assert projection is not None
    tries = projection.years - projection.burn_in if plan.settings.risk == "risk_3" else 1
    if fresh["risk"] <= max_risk:
        return "confirmed"
    if fresh["risk"] <= max_risk - ndtri(_FALSE_ALARMS / tries) * fresh["risk_mcse"]:
        return "within_error"
    return "not_confirmed"


def _too_few_replicates(plan: Plan, fresh: dict[str, Any]) -> list[str]:
    is_precise = fresh["risk_mcse"] <= _WIDEST_ERROR * plan.settings.max_risk
    if is_precise and fresh["replicates"] >= _FEWEST_REPLICATES:
        return []
    return [
        f"With replicates = {fresh['replicates']}, the simulated risk is too uncertain to test "
        "against the limit. Raise --replicates."
    ]


def _at_an_end(plan: Plan, search: RuleSearch) -> list[str]:
    """A warning for each end of the search that the best rule lies on."""
    best, found = search.best(), []
    for key, (lowest, highest) in (
        ("slope", plan.settings.slope_range),
        ("cutoff", plan.cutoff_range),
    ):
        value = getattr(best, key)
        ends = [end for end in (lowest, highest) if math.isclose(value, end, rel_tol=1e-4)]
        if lowest < highest and value > 0 and ends:
            found.append(
                f"The best {key}, {value:g}, is at an end of tune.{key}_range. "
                "A wider range may hold a better rule."
            )
    return found


def _yardstick(plan: Plan, chains: MarkovCase, rule: SlopeAndCutoff, found: bool) -> Tables:
    """The best policies of any shape, which ignore the limit on risk, beside the tuned rule."""
    rate, maximum = plan.settings.discount_rate, plan.template.maximum
    policy = plan.policy(rule)
    tuned = chains.chain(policy)
    rivals = {"tuned": tuned} if found else {}
    if maximum is not None:
        highest = max(maximum, policy.maintenance or 0.0)
        rivals["optimal_within_maximum"] = best_policy(tuned, rate, highest)
    rivals["optimal"] = best_policy(rivals.get("optimal_within_maximum", tuned), rate)
    rows, quotas = [], []
    for name, chain in rivals.items():
        course = chain.course(chains.projection, [plan.biomass_limit])
        values = discounted_yield(chain, rate)
        rows.append(
            {
                "policy": name,
                "discounted_yield": values[0],
                "yield_mean": course.counted @ chain.mean_catch,
                "risk": course.risks[plan.settings.risk][0],
            }
        )
        quotas.append(state_table(chain).assign(discounted_yield=values[1:]))
        quotas[-1].insert(0, "policy", name)
    return {"yardstick": pd.DataFrame(rows), "optimal_policy": pd.concat(quotas, ignore_index=True)}
