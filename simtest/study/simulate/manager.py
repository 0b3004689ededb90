"""A policy with all that it needs before it starts, and how it gets from knowledge to a quota."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from simtest.engine.arrays import Floats
from simtest.plugins.code import UserCode
from simtest.policies.interface import HarvestRule
from simtest.policies.spec import PolicySpec
from simtest.scenario.timetable import Timetable
from simtest.study.simulate.fixed_points import RealAssessment
from simtest.study.simulate.information import Perception


@dataclass(frozen=True)
class Manager:
    """What every batch of a policy shares."""

    policy: PolicySpec
    source: str
    timetable: Timetable
    code: UserCode | None = None
    fixed_points: Mapping[str, float] = field(default_factory=dict)

    def rule(self) -> HarvestRule:
        """A rule that has given no advice yet."""
        return self.policy.build_with(self.code)

    @property
    def estimated_points(self) -> list[str]:
        """The reference points that each assessment must give."""
        return sorted({p.point for p in self.policy.points().values() if p.estimated})

    def points(
        self, seen: Perception, true: Mapping[str, Floats]
    ) -> dict[tuple[str, bool], Floats]:
        """`Knowledge.points`. The `true` ones serve where no estimator has been asked."""
        found = {(name, False): np.full(1, value) for name, value in self.fixed_points.items()}
        for name in self.estimated_points:
            if seen.estimates is not None:
                found[name, True] = seen.estimates.point(name)
            else:
                found[name, True] = true.get(name, np.full(1, np.nan))
        return found


def manager_of(name: str, real: RealAssessment) -> Manager:
    """For one of a case's policies; or an InputError if it names a point that it cannot have."""
    case, policy = real.case, real.case.spec.policies[name]
    code, points = case.code.get(policy.code_name), real.fixed_points(name, policy)
    return Manager(policy, case.source_of(policy), case.timetable(policy), code, points)
