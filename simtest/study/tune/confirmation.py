"""Testing the tuned rule on random numbers that the search never saw."""

import math
from typing import NamedTuple

import pandas as pd
from scipy.special import ndtri

from simtest.data.doubts import Caution
from simtest.engine.batches import Workers
from simtest.engine.streams import Draws
from simtest.study.markov.case import labelled
from simtest.study.simulate.simulations import Simulation
from simtest.study.summarise.performance import measure_period, period_rows, plain_performance
from simtest.study.summarise.policies.status import msy_points
from simtest.study.summarise.warnings import policy_cautions
from simtest.study.tune.evaluation import joint_score, simulated, simulated_score, with_policies
from simtest.study.tune.plan import Plan, TunedCase
from simtest.study.tune.search import Rule, Score

_FALSE_ALARMS = 0.025  # the chance that a rule exactly at the limit is called not confirmed
_FEWEST_REPLICATES = 100
_WIDEST_ERROR = 0.25  # of a fresh risk, as a share of the limit
_WORST_FIRST = ("not_confirmed", "within_error", "confirmed")


class Confirmation(NamedTuple):
    """What the fresh replicates showed."""

    status: str
    score: Score
    policy: str  # the rule's name in the tables
    seed: int
    replicates: int
    riskiest_case: str | None  # of several, unless they are all alike
    tables: dict[str, pd.DataFrame]
    cautions: list[Caution]

    def describe(self) -> dict[str, object]:
        """For the record."""
        about = {"policy": self.policy, "seed": self.seed, "replicates": self.replicates}
        if self.riskiest_case is not None:
            about["riskiest_case"] = self.riskiest_case
        return about | self.score._asdict()


def confirm(plan: Plan, rule: Rule, workers: Workers) -> Confirmation:
    """Simulate the rule, and the file's policies beside it, from a seed of their own."""
    name, cases = "tuned", []
    while any(name in one.case.spec.policies for one in plan.cases):
        name += "_again"
    for one in plan.cases:
        spec = one.case.spec
        seed = int(Draws(spec.seed, 0, 1).generator("confirmation seed", 0).integers(2**31))
        cases.append(with_policies(one.case, {name: plan.policy(one, rule), **spec.policies}, seed))
    with simulated(cases, workers) as simulations:
        own = [simulation for simulation in simulations if simulation.policy == name]
        scores = workers.map(simulated_score, own)
        score = joint_score(scores, own)
        by_period = pd.concat(workers.map(_performance, simulations), ignore_index=True)
    statuses = [_verdict(plan, *pair) for pair in zip(plan.cases, scores, strict=True)]
    replicates = min(case.spec.replicates for case in cases)
    risks = [of_case.risk for of_case in scores]
    riskiest = cases[risks.index(max(risks))].name if len(set(risks)) > 1 else None
    performance = plain_performance(by_period)
    tables = {"confirmation": performance, "confirmation_by_period": by_period}
    if len(cases) > 1:
        tables["by_case"] = pd.concat(
            map(_case_row, plan.cases, statuses, scores), ignore_index=True
        )
    cautions = [
        *_too_few_replicates(plan, score, replicates),
        *policy_cautions(
            performance[performance["policy"] == name], {name: plan.cases[0].template.policy}
        ),
    ]
    status = min(statuses, key=_WORST_FIRST.index)
    return Confirmation(
        status, score, name, cases[0].spec.seed, replicates, riskiest, tables, cautions
    )


def _performance(simulation: Simulation) -> pd.DataFrame:
    points, rows = msy_points(simulation), []
    for period in simulation.case.projection.spans():
        found = measure_period(simulation, period, None if isinstance(points, str) else points)
        rows += period_rows(simulation, period, found)
    return pd.DataFrame(rows)


def _case_row(one: TunedCase, status: str, fresh: Score) -> pd.DataFrame:
    figures = {f"fresh_{key}": value for key, value in fresh._asdict().items()}
    row = {"status": status, **figures, "biomass_limit": one.biomass_limit}
    return labelled(one.case, pd.DataFrame([row]))


def _verdict(plan: Plan, one: TunedCase, fresh: Score) -> str:
    """Chance can take the worst of many cases, or for risk 3 of years, further over the limit."""
    settings, case = plan.settings, one.case
    if fresh.risk <= settings.max_risk:
        return "confirmed"
    tries, error = len(plan.cases), _single_error(plan, fresh, case.spec.replicates)
    if settings.risk == "risk_3":
        tries *= case.projection.span(settings.period).length
    is_near = fresh.risk <= settings.max_risk - ndtri(_FALSE_ALARMS / tries) * error
    return "within_error" if is_near else "not_confirmed"


def _single_error(plan: Plan, fresh: Score, replicates: int) -> float:
    """For risk 3 it is that of any one year, which is what takes their maximum too high."""
    if plan.settings.risk == "risk_3":
        return math.sqrt(fresh.risk * (1 - fresh.risk) / replicates)
    return fresh.risk_mcse


def _too_few_replicates(plan: Plan, fresh: Score, replicates: int) -> list[str]:
    is_precise = _single_error(plan, fresh, replicates) <= _WIDEST_ERROR * plan.settings.max_risk
    if is_precise and replicates >= _FEWEST_REPLICATES:
        return []
    return [
        f"With replicates = {replicates}, the simulated risk is too uncertain to test "
        "against the limit. Raise --replicates."
    ]
