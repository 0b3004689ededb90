"""The policy that is tuned, and the rules that are made by putting other numbers in it."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from simtest.errors import InputError
from simtest.files.spec import did_you_mean, flattened, validate
from simtest.policies.plain import PlainPolicy
from simtest.policies.spec import PolicySpec
from simtest.scenario.cases import Case
from simtest.scenario.checks import check_case
from simtest.study.tune.search import Axis

_ITEM = re.compile(r"(.*)\[([1-9]\d*)\]")  # counted from 1, as in the errors


@dataclass(frozen=True)
class Template:
    """A policy of a case. It has no name if the file has none with a slope to start from."""

    case: Case
    name: str | None
    policy: PolicySpec

    def filled(self, values: Mapping[str, float]) -> PolicySpec:
        """The policy with these values, or an InputError if a file could not hold it."""
        name, contents = self.name or "tuned", self.policy.model_dump(exclude_unset=True)
        for key, value in values.items():
            self._put(contents, key, value)
        with_values = " and ".join(f"{key} = {value:g}" for key, value in values.items())
        try:
            policy = validate(type(self.policy), contents, f"policies.{name}")
            spec = self.case.spec.model_copy(update={"policies": {name: policy}})
            check_case(replace(self.case, spec=spec, swept={}))
        except InputError as error:
            problem = str(error).splitlines()[0].removeprefix(f"{self.case.source}: ")
            raise self.case.error("tune.ranges", f"with {with_values}: {problem}") from None
        return policy

    def axes(self, ranges: Mapping[str, Sequence[float]], steps: int) -> list[Axis]:
        """The ranges, or an InputError if an end of one makes no rule with any other value."""
        axes = [
            Axis(key, low, high, self._is_whole(key, low, high))
            for key, (low, high) in ranges.items()
        ]
        for axis in axes:
            if axis.is_whole and (axis.lowest % 1 or axis.highest % 1):
                raise self.case.error(f"tune.ranges.{axis.key}", "should be whole numbers.")
        grids = [[axis.short(value) for value in axis.grid(steps)] for axis in axes]
        # Two keys can rule each other out in a corner, as a limit above a trigger does.
        for at, end in itertools.product(range(len(axes)), (0, -1)):
            edge = itertools.product(*grids[:at], [grids[at][end]], *grids[at + 1 :])
            rules = [dict(zip(ranges, values, strict=True)) for values in edge]
            if not any(map(self.allows, rules)):
                self.filled(rules[len(rules) // 2])
        return axes

    def allows(self, values: Mapping[str, float]) -> bool:
        """Whether these values make a rule."""
        try:
            self.filled(values)
        except InputError:
            return False
        return True

    def swept(self, axes: Sequence[Axis]) -> list[str]:
        """The tuned keys that the scenario also sweeps, as the sweep names them."""
        keys = (f"policies.{self.name}.{axis.key}" for axis in axes)
        return [key for key in keys if key in self.case.swept]

    def _put(self, contents: dict[str, Any], key: str, value: float) -> None:
        item = _ITEM.fullmatch(key)
        *tables, last = (item[1] if item else key).split(".")
        whole: Any = self.policy.model_dump()
        for part in tables:
            if not isinstance(whole := whole.get(part), dict):
                raise self.case.error(f"tune.ranges.{key}", f"{self.name} has no table {part}.")
            contents = contents.setdefault(part, {})
        if last not in whole:
            problem = f"{self.name} has no key '{last}'.{did_you_mean(last, whole)}"
            raise self.case.error(f"tune.ranges.{key}", problem)
        if item is None:
            if isinstance(whole[last], list):
                problem = f'is a list. Name one of its numbers, as "{key}[1]".'
                raise self.case.error(f"tune.ranges.{key}", problem)
            contents[last] = value
        elif isinstance(whole[last], list) and int(item[2]) <= len(whole[last]):
            contents.setdefault(last, whole[last])[int(item[2]) - 1] = value
        else:
            problem = f"{last} has no number {item[2]} in [policies.{self.name}]. List it there."
            raise self.case.error(f"tune.ranges.{key}", problem)

    def _is_whole(self, key: str, low: float, high: float) -> bool:
        contents = self.policy.model_dump(exclude_unset=True)
        if key.startswith("options."):  # a user's own, of which only the file knows the type
            return type(dict(flattened(contents)).get(key)) is int and low % 1 == high % 1 == 0
        self._put(contents, key, 0.5)
        try:
            validate(type(self.policy), contents, "")
        except InputError as error:
            return "a whole number" in str(error)
        return False


def find_template(case: Case) -> Template:
    """The policy that `[tune]` names, or else the first that has the keys to be tuned."""
    settings, policies = case.spec.tune, case.spec.policies
    if settings.policy is not None and settings.policy not in policies:
        problem = f"there is no policy '{settings.policy}'."
        raise case.error("tune.policy", problem + did_you_mean(settings.policy, policies))
    if settings.ranges is None:
        return _slope_template(case, settings.policy)
    keys = {re.split(r"[.\[]", key)[0] for key in settings.ranges}
    middle = {key: (low + high) / 2 for key, (low, high) in settings.ranges.items()}

    def fitness(name: str) -> tuple[int, int, bool, bool]:
        policy = policies[name]
        has, gives = keys & type(policy).model_fields.keys(), keys & policy.changed_keys()
        is_rule = not {"catch", "fishing_mortality"} & policy.changed_keys()
        return len(has), len(gives), is_rule, Template(case, name, policy).allows(middle)

    name = settings.policy or max(policies, key=fitness)
    return Template(case, name, policies[name])


def _slope_template(case: Case, name: str | None) -> Template:
    policies = case.plain_policies
    if name is None:
        name = next((n for n, policy in policies.items() if policy.slope is not None), None)
        if name is None:
            return Template(case, None, PlainPolicy(slope=0.0))
    remedy = "Name the keys to tune in tune.ranges, as ranges = { KEY = [lowest, highest] }."
    if name not in policies:
        raise case.error("tune.policy", f"'{name}' has no slope and cutoff. {remedy}")
    if policies[name].catch is not None or policies[name].fishing_mortality is not None:
        problem = f"'{name}' is a constant catch or F, with no slope and cutoff. {remedy}"
        raise case.error("tune.policy", problem)
    return Template(case, name, policies[name])
