"""The Markov chain of one policy, and its course from the starting biomass."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simtest.dynamics.logistic import LogisticParameters
from simtest.engine.arrays import Floats
from simtest.engine.kernel import kernel
from simtest.markov.grid import Grid
from simtest.markov.harvest import SHOCK_WEIGHTS, SHOCKS, Harvest
from simtest.markov.spec import Horizon
from simtest.markov.transitions import crossing_shocks, state_probabilities
from simtest.policies.plain import PlainPolicy

YEARS_KEPT = 1000
_NEGLIGIBLE = 1e-150  # products of anything less are subnormal, and slow


def harvest_of(
    parameters: LogisticParameters,
    biomass: Floats,
    policy: PlainPolicy,
    max_fishing_mortality: float,
) -> Harvest:
    """What a policy asks of the stock at each biomass."""
    rule = policy.quota_rule()
    quota, fishing = rule.quota(biomass), max_fishing_mortality
    if policy.fishing_mortality is not None:
        quota, fishing = np.full_like(biomass, np.inf), min(policy.fishing_mortality, fishing)
    return Harvest(parameters, biomass, quota, fishing, policy.removal_per_catch)


@dataclass(frozen=True)
class Course:
    """The years of a projection. Those after the burn-in are the counted ones."""

    yearly: Floats  # [year, state], for the first YEARS_KEPT years
    counted: Floats  # the distribution, averaged over the counted years
    counted_but_last: Floats  # the same for those that have a next year; NaN if none has
    risks: dict[str, Floats]  # risk_1, risk_2 and risk_3, each by limit


class Chain:
    """Arrays by state follow the grid: the start first."""

    def __init__(self, grid: Grid, harvest: Harvest) -> None:
        self.grid, self.harvest = grid, harvest
        onward = state_probabilities(crossing_shocks(harvest, grid.edges))
        onward[onward < _NEGLIGIBLE] = 0.0
        self.matrix: Floats = np.hstack([np.zeros((len(onward), 1)), onward])

    @cached_property
    def catches(self) -> Floats:
        """The catch in each state at each of SHOCKS."""
        return self.harvest.catch(SHOCKS)

    @cached_property
    def mean_catch(self) -> Floats:
        """The expected catch in each state."""
        most = self.catches[:, -1]
        is_sure = self.catches[:, 0] == most  # keeps a quota's digits
        return np.where(is_sure, most, np.einsum("ij,j", self.catches, SHOCK_WEIGHTS))

    def course(self, projection: Horizon, limits: Sequence[float]) -> Course:
        """Follow the distribution from the start, with the risks of being under each limit."""
        under = np.array([self.grid.share_below(limit) for limit in limits])
        # Row 0 is the distribution; the others are its part that has never been under a limit.
        rows = np.zeros((1 + len(limits), len(self.matrix)))
        rows[0, 0] = 1.0
        yearly, earlier = [], np.zeros(len(self.matrix))
        worst, ever = np.zeros(len(limits)), np.zeros(len(limits))
        for year in range(1, projection.years + 1):
            if year <= YEARS_KEPT:
                yearly.append(rows[0].copy())
            if year == projection.burn_in + 1:
                rows[1:] = rows[0]
            if year > projection.burn_in:
                worst = np.maximum(worst, under @ rows[0])
                falling = rows[1:] * under
                ever += falling.sum(axis=1)
                rows[1:] -= falling
                if year == projection.years:
                    break
                earlier += rows[0]
            moving = rows if year > projection.burn_in else rows[:1]
            _advance(moving.copy(), self.matrix, moving)
        years = projection.years - projection.burn_in
        counted = (earlier + rows[0]) / years
        risks = {"risk_1": under @ counted, "risk_2": ever, "risk_3": worst}
        return Course(
            yearly=np.array(yearly),
            counted=counted,
            counted_but_last=earlier / (years - 1) if years > 1 else np.full_like(earlier, np.nan),
            risks={name: np.minimum(risk, 1.0) for name, risk in risks.items()},
        )


@kernel
def _advance(rows: Floats, matrix: Floats, product: Floats) -> None:
    """rows @ matrix. On a busy machine, BLAS's threads make such small products 50 times slower."""
    for at in range(len(rows)):
        for state in range(len(matrix)):
            product[at, state] = 0.0
    for state in range(len(matrix)):
        onward = matrix[state]
        for at in range(len(rows)):
            weight, total = rows[at, state], product[at]
            if weight > _NEGLIGIBLE:
                for target in range(len(onward)):
                    total[target] += weight * onward[target]
