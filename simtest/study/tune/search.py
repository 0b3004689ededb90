"""The search for the slope and cutoff with the most yield under a limit on risk.

A grid comes first. The best rule usually lies where the risk just meets its limit, along a curve
that crosses the grid at an angle, so narrowing in on the best grid point would lose it. Each slope
therefore gets its own best cutoff, by halving the gaps beside the best so far, and then new slopes
are tried beside the best one.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class SlopeAndCutoff(NamedTuple):
    """The two keys that are tuned."""

    slope: float
    cutoff: float


class Score(NamedTuple):
    """What a rule achieves."""

    yield_mean: float
    yield_mean_mcse: float
    risk: float
    risk_mcse: float


Evaluate = Callable[[list[SlopeAndCutoff]], list[Score]]


@dataclass
class RuleSearch:
    """`scores` holds every rule that was tried."""

    evaluate: Evaluate
    max_risk: float
    scores: dict[SlopeAndCutoff, Score] = field(default_factory=dict)

    def run(
        self,
        slope_range: Sequence[float],
        cutoff_range: Sequence[float],
        steps: int,
        refinements: int,
    ) -> None:
        """Try a grid of `steps` by `steps`, and halve the gaps between cutoffs `refinements` times.

        Yield changes slowly along the limit, so slopes are refined a third as often.
        """
        slopes = [float(s) for s in np.linspace(slope_range[0], slope_range[1], steps)]
        cutoffs = [float(c) for c in np.linspace(cutoff_range[0], cutoff_range[1], steps)]
        for _ in range(1 + math.ceil(refinements / 3)):
            slopes = [_short(slope) for slope in slopes]
            self._try(
                SlopeAndCutoff(slope, _short(cutoff)) for slope in slopes for cutoff in cutoffs
            )
            for _ in range(refinements):
                self._try(rule for slope in slopes for rule in self._beside_best_cutoff(slope))
            slopes = _halfway(self.best().slope, {rule.slope for rule in self.scores})

    def meets_limit(self, rule: SlopeAndCutoff) -> bool:
        """Whether the rule's risk is allowed."""
        return self.scores[rule].risk <= self.max_risk

    def best(self, among: Iterable[SlopeAndCutoff] | None = None) -> SlopeAndCutoff:
        """The rule with the most yield that meets the limit; if none does, the safest."""

        def merit(rule: SlopeAndCutoff) -> tuple[float, float, float]:
            score = self.scores[rule]
            return -max(score.risk, self.max_risk), score.yield_mean, -score.risk

        return max(self.scores if among is None else among, key=merit)

    def frontier(self) -> list[SlopeAndCutoff]:
        """The rules that no other beats in both yield and risk, from the safest up."""
        found: list[SlopeAndCutoff] = []
        safest_first = sorted(self.scores.items(), key=lambda x: (x[1].risk, -x[1].yield_mean))
        for rule, score in safest_first:
            if not found or score.yield_mean > self.scores[found[-1]].yield_mean:
                found.append(rule)
        return found

    def _beside_best_cutoff(self, slope: float) -> list[SlopeAndCutoff]:
        line = sorted(rule for rule in self.scores if rule.slope == slope)
        best = self.best(line)
        cutoffs = _halfway(best.cutoff, {rule.cutoff for rule in line})
        at = line.index(best)
        yields = [self.scores[rule].yield_mean for rule in line]
        if 0 < at < len(line) - 1 and yields[at - 1] > yields[at] > yields[at + 1]:
            cutoffs = cutoffs[:1] if self.meets_limit(best) else cutoffs  # only the limit binds
        return [SlopeAndCutoff(slope, _short(cutoff)) for cutoff in cutoffs]

    def _try(self, rules: Iterable[SlopeAndCutoff]) -> None:
        if new := [rule for rule in dict.fromkeys(rules) if rule not in self.scores]:
            self.scores.update(zip(new, self.evaluate(new), strict=True))


def _halfway(value: float, tried: set[float]) -> list[float]:
    """The points halfway to the nearest tried value on each side, the lower first."""
    ordered = sorted(tried)
    at = ordered.index(value)
    return [(value + other) / 2 for other in ordered[max(at - 1, 0) : at + 2] if other != value]


def _short(value: float) -> float:
    """Rounded before it is tried, so that the rule as printed is the rule that was tested."""
    return float(f"{value:.5g}")
