"""The search for the values of one or two keys with the most yield under a limit on risk.

A grid comes first. The best rule usually lies where the risk just meets its limit, along a curve
that crosses the grid at an angle, so narrowing in on the best grid point would lose it. Each value
of the first key (a slope, say) therefore gets its own best value of the last (a cutoff), by halving
the gaps beside the best so far, and then new values of the first are tried beside the best one.

Where the yield falls all the way from an end of a range, halving only creeps towards that end. A
search that `leaps` first tries the value that three halvings would reach. If the yield falls there
too, it does without the two between; if not, it halves as usual. It leaves such a line alone if
another has a rule with more yield than a peak in that first gap could have.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

Rule = tuple[float, ...]  # the value of each tuned key
_LEAP = 3  # halvings; any nearer to the end, and noise could hide a rise in the yield


class Axis(NamedTuple):
    """A key that is tuned, and the values that it may take."""

    key: str
    lowest: float
    highest: float
    is_whole: bool = False

    def grid(self, steps: int) -> list[float]:
        """Evenly spaced values, with both ends."""
        return [float(value) for value in np.linspace(self.lowest, self.highest, steps)]

    def short(self, value: float) -> float:
        """Rounded before it is tried, so that the rule as printed is the rule that was tested."""
        if self.is_whole:
            return round(value)
        return min(max(float(f"{value:.5g}"), self.lowest), self.highest)


class Score(NamedTuple):
    """What a rule achieves."""

    yield_mean: float
    yield_mean_mcse: float
    risk: float
    risk_mcse: float


# None for values that make no rule together.
Evaluate = Callable[[list[Rule]], Sequence[Score | None]]


@dataclass
class RuleSearch:
    """`scores` holds every rule that was tried."""

    evaluate: Evaluate
    max_risk: float
    leaps: bool = False
    scores: dict[Rule, Score] = field(default_factory=dict)
    _impossible: set[Rule] = field(default_factory=set)
    _found: dict[Rule, Score | None] = field(default_factory=dict)  # so that none is scored twice

    def run(self, axes: Sequence[Axis], steps: int, refinements: int) -> None:
        """Try `steps` values of each key, and halve the gaps of the last `refinements` times.

        Yield changes slowly along the limit, so the first of two is refined a third as often.
        But a last key of whole numbers cannot be brought to the limit, so then the first is.
        """
        first, last = axes[0], axes[-1]
        if len(axes) == 1:
            self._search_lines([()], last, steps, refinements)
            return
        values = first.grid(steps)
        halvings = refinements if last.is_whole else math.ceil(refinements / 3)
        for _ in range(1 + halvings):
            self._search_lines([(first.short(v),) for v in values], last, steps, refinements)
            values = _halfway(self.best()[0], {rule[0] for rule in self._asked()})

    def meets_limit(self, rule: Rule) -> bool:
        """Whether the rule's risk is allowed."""
        return self.scores[rule].risk <= self.max_risk

    def best(self, among: Iterable[Rule] | None = None) -> Rule:
        """The rule with the most yield that meets the limit; if none does, the safest."""

        def merit(rule: Rule) -> tuple[float, float, float]:
            score = self.scores[rule]
            return -max(score.risk, self.max_risk), score.yield_mean, -score.risk

        return max(self.scores if among is None else among, key=merit)

    def frontier(self) -> list[Rule]:
        """The rules that no other beats in both yield and risk, from the safest up."""
        found: list[Rule] = []
        safest_first = sorted(self.scores.items(), key=lambda x: (x[1].risk, -x[1].yield_mean))
        for rule, score in safest_first:
            if not found or score.yield_mean > self.scores[found[-1]].yield_mean:
                found.append(rule)
        return found

    def _search_lines(self, starts: list[Rule], axis: Axis, steps: int, refinements: int) -> None:
        self._try((*start, axis.short(value)) for start in starts for value in axis.grid(steps))
        leaps = {}
        if self.leaps and refinements >= _LEAP and not axis.is_whole:
            starts = [start for start in starts if not self._is_beaten(start)]
            leaps = {start: leap for start in starts if (leap := self._leap(start, axis))}
        self._find(leaps.values())
        ahead = [start for start, leap in leaps.items() if self._keeps_falling(start, leap)]
        self._try(leaps[start] for start in ahead)
        for halving in range(refinements):
            self._try(
                (*start, axis.short(value))
                for start in starts
                if halving >= _LEAP or start not in ahead
                for value in self._beside_best(start)
            )
        self._try(leaps.values())  # only now, or one that failed would have steered the halving

    def _line(self, start: Rule) -> list[Rule]:
        return sorted(rule for rule in self.scores if rule[:-1] == start)

    def _falling_line(self, start: Rule) -> list[Rule]:
        """A line from its best end on, if that meets the limit and the yield falls throughout."""
        line = self._line(start)
        if len(line) < 3 or any(rule[:-1] == start for rule in self._impossible):
            return []
        for rules in (line, line[::-1]):
            yields = [self.scores[rule].yield_mean for rule in rules]
            if self.meets_limit(rules[0]) and all(a > b for a, b in itertools.pairwise(yields)):
                return rules
        return []

    def _is_beaten(self, start: Rule) -> bool:
        """A rounded peak in the first gap lies under the straight line through the next two."""
        if not (line := self._falling_line(start)):
            return False
        (end, near, far), best = line[:3], self.scores[self.best()]
        at_end, at_near, at_far = (self.scores[rule].yield_mean for rule in line[:3])
        rise = (at_near - at_far) * (end[-1] - near[-1]) / (near[-1] - far[-1])
        return max(at_end, at_near + rise) < best.yield_mean

    def _leap(self, start: Rule, axis: Axis) -> Rule | None:
        if not (line := self._falling_line(start)):
            return None
        end, value = line[0][-1], line[1][-1]
        for _ in range(_LEAP):
            value = axis.short((end + value) / 2)
        return *start, value

    def _keeps_falling(self, start: Rule, leap: Rule) -> bool:
        end, beside = (self.scores[rule] for rule in self._falling_line(start)[:2])
        score = self._found[leap]
        return score is not None and end.yield_mean > score.yield_mean > beside.yield_mean

    def _beside_best(self, start: Rule) -> list[float]:
        line = self._line(start)
        if not line:
            return []
        best = self.best(line)
        values = _halfway(best[-1], {rule[-1] for rule in self._asked() if rule[:-1] == start})
        at = line.index(best)
        yields = [self.scores[rule].yield_mean for rule in line]
        if 0 < at < len(line) - 1 and yields[at - 1] > yields[at] > yields[at + 1]:
            values = values[:1] if self.meets_limit(best) else values  # only the limit binds
        return values

    def _asked(self) -> set[Rule]:
        return self.scores.keys() | self._impossible

    def _find(self, rules: Iterable[Rule]) -> None:
        new = [rule for rule in dict.fromkeys(rules) if rule not in self._found]
        self._found.update(zip(new, self.evaluate(new), strict=True))

    def _try(self, rules: Iterable[Rule]) -> None:
        rules = list(rules)
        self._find(rules)
        for rule in rules:
            if (score := self._found[rule]) is None:
                self._impossible.add(rule)
            else:
                self.scores[rule] = score


def _halfway(value: float, tried: set[float]) -> list[float]:
    """The points halfway to the nearest tried value on each side, the lower first."""
    ordered = sorted(tried)
    at = ordered.index(value)
    return [(value + other) / 2 for other in ordered[max(at - 1, 0) : at + 2] if other != value]
