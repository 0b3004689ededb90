"""What to beware of in a search: its ranges, its chains, and keys that changed nothing."""

import math
from collections.abc import Iterator, Sequence

from simtest.data.doubts import Caution
from simtest.study.tune.plan import Plan
from simtest.study.tune.search import Axis, Rule, RuleSearch
from simtest.study.tune.template import Template


def search_cautions(plan: Plan, search: RuleSearch) -> Iterator[Caution]:
    """Of a search that has ended."""
    yield from _about_the_ranges(plan, search)
    yield from _about_the_chains(plan, search)
    for one in plan.cases:
        yield from _about_the_policy(one.template, plan.axes)
    yield from _idle_keys(plan)


def _about_the_ranges(plan: Plan, search: RuleSearch) -> Iterator[str]:
    best = search.best()
    for at, axis in enumerate(plan.axes):
        key = f"ranges.{axis.key}" if plan.settings.ranges else f"{axis.key}_range"
        if _changes_nothing(search, at):
            yield f"tune.{key} has no effect: every value gave the same yield and risk."
        elif search.meets_limit(best) and _is_held_by_its_range(plan, best, at):
            yield (
                f"The best {axis.key}, {best[at]:g}, is at an end of tune.{key}. "
                "A wider range may hold a better rule."
            )


def _changes_nothing(search: RuleSearch, at: int) -> bool:
    """Whether rules that differ only in this key were tried, and always scored alike."""
    lines: dict[Rule, list[tuple[float, float]]] = {}
    for rule, score in search.scores.items():
        lines.setdefault(rule[:at] + rule[at + 1 :], []).append((score.yield_mean, score.risk))
    compared = [line for line in lines.values() if len(line) > 1]
    return bool(compared) and all(len(set(line)) == 1 for line in compared)


def _is_held_by_its_range(plan: Plan, rule: Rule, at: int) -> bool:
    """Whether a key is at an end of its range, other than 0, and could go further."""
    axis, value = plan.axes[at], rule[at]
    if axis.lowest == axis.highest or value == 0:
        return False
    step = 1 if axis.is_whole else 1e-3 * abs(value)
    for end, beyond in ((axis.lowest, value - step), (axis.highest, value + step)):
        further = (*rule[:at], beyond, *rule[at + 1 :])
        if math.isclose(value, end, rel_tol=1e-4) and plan.allows(further):
            return True
    return False


def _about_the_chains(plan: Plan, search: RuleSearch) -> Iterator[Caution]:
    rule = search.best()
    label = "the tuned rule" if search.meets_limit(rule) else "the safest rule"
    for one in plan.cases:
        if one.chains is not None:
            chain = one.chain(plan.policy(one, rule))
            counted = one.course(chain, plan.settings.period).counted
            found = one.chains.grid_warnings()
            found += one.chains.policy_warnings({label: chain}, {label: [counted]})
            yield from one.case.labelled(found) if len(plan.cases) > 1 else found


def _about_the_policy(template: Template, axes: Sequence[Axis]) -> Iterator[str]:
    case = template.case
    rules = [name for name in case.spec.policies if name not in case.plain_policies]
    if template.name is None and rules:
        yield (
            "No policy has a slope, so what is tuned is a new rule with a slope and a cutoff, and "
            f"not {rules[0]}. To tune that, name its keys in tune.ranges."
        )
    for key in template.swept(axes):
        yield f"The sweep of {key} has no effect on the tuned rule, whose value replaces it."


def _idle_keys(plan: Plan) -> Iterator[str]:
    given = plan.settings.model_fields_set
    if not plan.is_exact:
        for key in sorted({"discount_rate", "use_markov_grid"} & given):
            yield f"tune.{key} has no effect on tuning by the closed loop."
    elif len(plan.cases) > 1 and "discount_rate" in given:
        yield "tune.discount_rate has no effect: there is no yardstick for all cases at once."
    if plan.settings.all_cases and len(plan.cases) == 1:
        yield "tune.all_cases has no effect: there is only one case."
