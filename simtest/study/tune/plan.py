"""A case's `[tune]` section, with its defaults filled in, and the two ways of scoring a rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from simtest.engine.batches import Workers
from simtest.files.spec import did_you_mean
from simtest.markov.spec import MarkovGrid
from simtest.policies.plain import PlainPolicy
from simtest.scenario.cases import Case
from simtest.scenario.tuning import Tuning
from simtest.study.markov.case import MarkovCase, beyond_the_chain, markov_case
from simtest.study.simulate.conditioning import OperatingModel, condition
from simtest.study.tune.evaluation import evaluate_policies, with_policies
from simtest.study.tune.search import Score, SlopeAndCutoff

# Steps, refinements, and the highest cutoff as a multiple of the reference biomass.
_DEFAULTS = {"chain": (10, 9, 1.5), "closed_loop": (5, 3, 1.0)}


@dataclass(frozen=True)
class Plan:
    """What is searched. `chains` is None when rules are scored by the closed loop."""

    case: Case
    operating: OperatingModel
    settings: Tuning
    cutoff_range: Sequence[float]
    steps: int
    refinements: int
    biomass_limit: float
    template_name: str | None
    template: PlainPolicy
    chains: MarkovCase | None

    def policy(self, rule: SlopeAndCutoff) -> PlainPolicy:
        """The rule with the template's maximum, maintenance catch and sex ratio."""
        return self.template.model_copy(update=rule._asdict())

    @property
    def searched_case(self) -> Case:
        """The case as it is simulated: with a rule among its policies, and only what informs it."""
        rule = self.policy(SlopeAndCutoff(1.0, 1.0))
        policies = {**self.case.spec.policies, self.template_name or "tuned": rule}
        return with_policies(self.case, policies, self.case.spec.seed)

    def score(self, rules: list[SlopeAndCutoff], workers: Workers) -> list[Score]:
        """Every rule meets the same random numbers, if any."""
        if self.chains is not None:
            return workers.map(self._solve, rules)
        policies = {f"rule_{at}": self.policy(rule) for at, rule in enumerate(rules)}
        seed = self.case.spec.seed
        performance = evaluate_policies(self.case, policies, seed=seed, workers=workers)
        return [self.read_score(performance, name) for name in policies]

    def read_score(self, performance: pd.DataFrame, policy: str) -> Score:
        """A policy's score, from the rows of performance.csv."""
        rows = performance[performance["policy"] == policy]
        mean = rows[rows["statistic"] == "yield_mean"].iloc[0]
        at_limit = rows[rows["threshold"] == self.biomass_limit]
        risk = at_limit[at_limit["statistic"] == self.settings.risk].iloc[0]
        return Score(*(float(row[column]) for row in (mean, risk) for column in ("value", "mcse")))

    def describe(self) -> dict[str, Any]:
        """The settings as they were used, for the record."""
        used = {
            **self.settings.model_dump(),
            "method": "closed_loop" if self.chains is None else "chain",
            "policy": self.template_name,
            "cutoff_range": list(self.cutoff_range),
            "steps": self.steps,
            "refinements": self.refinements,
            "biomass_limit": self.biomass_limit,
        }
        if self.chains is not None:
            states = self.chains.grid.states
            ends = {"lowest": float(states[0]), "highest": float(states[-1])}
            used["markov"] = {"states": len(states), **ends}
        return used

    def _solve(self, rule: SlopeAndCutoff) -> Score:
        assert self.chains is not None
        chain = self.chains.chain(self.policy(rule))
        course = chain.course(self.chains.projection, [self.biomass_limit])
        risk = course.risks[self.settings.risk][0]
        return Score(float(course.counted @ chain.mean_catch), 0.0, float(risk), 0.0)


def plan_tuning(case: Case) -> Plan:
    """The plan, or an InputError if the case cannot be tuned."""
    settings, projection = case.spec.tune, case.spec.projection
    if projection is None:
        raise case.error("projection", "tuning needs this section, and a policy to start from.")
    name, template = _template(case)
    method = settings.method or ("closed_loop" if beyond_the_chain(case) else "chain")
    chains = None
    if method == "chain":
        # A narrow grid understates the risk, and a rule tuned on it would break the limit.
        grid = case.spec.markov if settings.use_markov_grid else MarkovGrid()
        chains = markov_case(case, grid=grid, remedy='Set tune.method = "closed_loop".')
    operating = condition(case)
    steps, refinements, highest_cutoff = _DEFAULTS[method]
    return Plan(
        case=case,
        operating=operating,
        settings=settings,
        cutoff_range=settings.cutoff_range
        or [0.0, highest_cutoff * operating.truth.reference_biomass],
        steps=settings.steps or steps,
        refinements=refinements if settings.refinements is None else settings.refinements,
        biomass_limit=projection.limits(operating.truth.default_limit)[0],
        template_name=name,
        template=template,
        chains=chains,
    )


def _template(case: Case) -> tuple[str | None, PlainPolicy]:
    policies, name = case.plain_policies, case.spec.tune.policy
    if name is None:
        name = next((n for n, policy in policies.items() if policy.slope is not None), None)
        if name is None:
            return None, PlainPolicy(slope=0.0)
    if name in case.spec.policies.keys() - policies.keys():
        raise case.error("tune.policy", f"'{name}' has no slope and cutoff to tune.")
    if name not in policies:
        problem = f"there is no policy '{name}'.{did_you_mean(name, policies)}"
        raise case.error("tune.policy", problem)
    if policies[name].catch is not None or policies[name].fishing_mortality is not None:
        raise case.error("tune.policy", f"'{name}' is a constant catch or F, not a quota rule.")
    return name, policies[name]
