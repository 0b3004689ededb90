"""A `[tune]` section, with its defaults filled in, and the two ways of scoring a rule."""

from collections.abc import Sequence
from dataclasses import dataclass

from simtest.engine.batches import Workers
from simtest.markov.chain import Chain, Course
from simtest.markov.spec import MarkovGrid
from simtest.policies.plain import PlainPolicy
from simtest.policies.spec import PolicySpec
from simtest.scenario.cases import Case, Scenario
from simtest.scenario.tuning import Tuning
from simtest.study.markov.case import MarkovCase, beyond_the_chain, markov_case
from simtest.study.simulate.conditioning import OperatingModel, condition
from simtest.study.tune.evaluation import (
    joint_score,
    simulated,
    simulated_score,
    with_policies,
    without_idle_assessment,
)
from simtest.study.tune.search import Axis, Rule, Score
from simtest.study.tune.template import Template, find_template

ALL_CASES = "all cases"
# Steps, refinements, and the highest cutoff as a multiple of the reference biomass.
_DEFAULTS = {"chain": (10, 9, 1.5), "closed_loop": (5, 3, 1.0)}
_REMEDY = 'Set tune.method = "closed_loop".'
_ONE_KEY_REFINEMENTS = 6  # a line costs so much less than a grid


@dataclass(frozen=True)
class TunedCase:
    """A case in which the rule must hold. `chains` is None when the closed loop scores rules."""

    template: Template
    operating: OperatingModel
    chains: MarkovCase | None

    @property
    def case(self) -> Case:
        return self.template.case

    @property
    def biomass_limit(self) -> float:
        return self.case.projection.limits(self.operating.truth.default_limit)[0]

    def chain(self, policy: PolicySpec) -> Chain:
        assert self.chains is not None and isinstance(policy, PlainPolicy)
        return self.chains.chain(policy)

    def course(self, chain: Chain, period: str | None) -> Course:
        assert self.chains is not None
        return self.chains.course(chain, self.chains.projection.span(period), [self.biomass_limit])

    def solve(self, chain: Chain) -> Score:
        """A chain's exact score."""
        settings = self.case.spec.tune
        course = self.course(chain, settings.period)
        risk = course.risks[settings.risk][0]
        if settings.yield_years != settings.period:
            course = self.course(chain, settings.yield_years)
        return Score(float(course.counted @ chain.mean_catch), 0.0, float(risk), 0.0)


@dataclass(frozen=True)
class Plan:
    """One search: of a case, or of all cases at once."""

    cases: Sequence[TunedCase]
    axes: Sequence[Axis]
    steps: int
    refinements: int

    @property
    def name(self) -> str:
        return ALL_CASES if len(self.cases) > 1 else self.cases[0].case.name

    @property
    def settings(self) -> Tuning:
        return self.cases[0].case.spec.tune

    @property
    def is_exact(self) -> bool:
        return self.cases[0].chains is not None

    @property
    def method(self) -> str:
        return "chain" if self.is_exact else "closed_loop"

    @property
    def biomass_limit(self) -> float | None:
        """None if the cases differ in it."""
        limits = {one.biomass_limit for one in self.cases}
        return limits.pop() if len(limits) == 1 else None

    def values(self, rule: Rule) -> dict[str, float]:
        return {axis.key: value for axis, value in zip(self.axes, rule, strict=True)}

    def allows(self, rule: Rule) -> bool:
        return all(one.template.allows(self.values(rule)) for one in self.cases)

    def policy(self, one: TunedCase, rule: Rule) -> PolicySpec:
        """The rule, with the other keys of the case's policy."""
        return one.template.filled(self.values(rule))

    def searched_case(self, one: TunedCase, rule: Rule) -> Case:
        """A case as it is simulated: with the rule among its policies, and what informs them."""
        policies = {**one.case.spec.policies, one.template.name or "tuned": self.policy(one, rule)}
        return with_policies(one.case, policies, one.case.spec.seed)

    def score(self, rules: list[Rule], workers: Workers) -> list[Score]:
        """Every rule meets the same random numbers, if any."""
        if self.is_exact:
            return workers.map(self._solve, rules)
        cases = []
        for one in self.cases:
            policies = {
                f"rule_{at}": without_idle_assessment(one.case, self.policy(one, rule))
                for at, rule in enumerate(rules)
            }
            cases.append(with_policies(one.case, policies, one.case.spec.seed))
        with simulated(cases, workers) as simulations:
            scores, count = workers.map(simulated_score, simulations), len(rules)
            return [joint_score(scores[at::count], simulations[at::count]) for at in range(count)]

    def describe(self) -> dict[str, object]:
        """The settings as they were used, for the record."""
        first = self.cases[0]
        used = {
            **self.settings.model_dump(),
            "method": self.method,
            "policy": first.template.name,
            "steps": self.steps,
            "refinements": self.refinements,
            "biomass_limit": self.biomass_limit,
        }
        if self.settings.ranges is None:
            used["cutoff_range"] = [self.axes[1].lowest, self.axes[1].highest]
        if first.chains is not None:
            states = first.chains.grid.states
            ends = {"lowest": float(states[0]), "highest": float(states[-1])}
            used["markov"] = {"states": len(states), **ends}
        return used

    def _solve(self, rule: Rule) -> Score:
        return joint_score([one.solve(one.chain(self.policy(one, rule))) for one in self.cases])


def plan_tuning(scenario: Scenario) -> list[Plan]:
    """The searches, or an InputError if the scenario cannot be tuned."""
    first = scenario.cases[0]
    if not any(case.spec.tune.all_cases for case in scenario.cases):
        return [_plan([case]) for case in scenario.cases]
    if any(case.spec.tune != first.spec.tune for case in scenario.cases):
        raise first.error(
            "tune.all_cases", "one search serves all cases, so [tune] cannot be swept."
        )
    return [_plan(scenario.cases)]


def _plan(cases: Sequence[Case]) -> Plan:
    settings = cases[0].spec.tune
    for case in cases:
        if case.spec.projection is None:
            raise case.error("projection", "tuning needs this section, and a policy to start from.")
    templates = [find_template(case) for case in cases]
    beyond = [(one.case, found) for one in templates if (found := _beyond_the_chain(one))]
    method = settings.method or ("closed_loop" if beyond else "chain")
    if beyond and method == "chain":
        case, found = beyond[0]
        case.refuse((key, f"{reason} {_REMEDY}") for key, reason in found.items())
    tuned = [_tuned_case(template, method) for template in templates]
    steps, refinements, highest_cutoff = _DEFAULTS[method]
    reference = max(one.operating.truth.reference_biomass for one in tuned)
    ranges = settings.ranges or {
        "slope": settings.slope_range,
        "cutoff": settings.cutoff_range or [0.0, highest_cutoff * reference],
    }
    if len(ranges) == 1:
        refinements = max(refinements, _ONE_KEY_REFINEMENTS)
    steps = settings.steps or steps
    for template in templates:
        axes = template.axes(ranges, steps)
        if settings.all_cases and (swept := template.swept(axes)):
            problem = "is tuned to one value for all cases, so it cannot be swept."
            raise template.case.error(f"sweep.{swept[0]}", problem)
    if settings.refinements is not None:
        refinements = settings.refinements
    return Plan(tuned, axes, steps, refinements)


def _beyond_the_chain(template: Template) -> dict[str, str]:
    """The chain would ignore a tuned key that it does not know."""
    known = template.policy.keys_in_the_chain if isinstance(template.policy, PlainPolicy) else set()
    unknown = (template.case.spec.tune.ranges or {}).keys() - known
    reason = "the Markov chain cannot vary this key."
    return beyond_the_chain(template.case) | {f"tune.ranges.{k}": reason for k in sorted(unknown)}


def _tuned_case(template: Template, method: str) -> TunedCase:
    case, chains = template.case, None
    if method == "chain":
        # A narrow grid understates the risk, and a rule tuned on it would break the limit.
        grid = case.spec.markov if case.spec.tune.use_markov_grid else MarkovGrid()
        chains = markov_case(case, grid=grid, remedy=_REMEDY)
    return TunedCase(template, condition(case), chains)
