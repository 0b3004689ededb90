"""Policies compared on the same random numbers.

The error of a difference is that of the replicates' own differences. It is far under that of
either figure when good and bad replicates are so under both policies.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from simtest.engine.arrays import Floats
from simtest.study.summarise.policies.counted_years import Measured

BEST, TIED = "best", "tied"
# The statistics that are compared, and whether more (1) or less (-1) is better.
DIRECTIONS = {
    **dict.fromkeys(("yield_mean", "biomass_mean", "yield_over_msy"), 1),
    **dict.fromkeys(("above_b_msy", "under_f_msy", "kobe_green"), 1),
    **dict.fromkeys(("risk_1", "risk_2", "risk_3", "closure", "catch_variability"), -1),
}
_FALSE_WIN = 0.05  # the chance of parting any two of several policies that are equally good
_ROUNDING = 1e-7


@dataclass(frozen=True)
class Paired:
    """One statistic of several policies. `errors[i, j]` is that of value i less value j."""

    values: Floats
    own_errors: Floats
    errors: Floats
    replicates: int
    direction: int

    def standings(self, among: Sequence[int]) -> dict[int, str]:
        """BEST for one that clearly beats all the others; or else TIED for each that may be so."""
        rivals = [at for at in among if np.isfinite(self.values[at])]
        if len(rivals) < 2:
            return dict.fromkeys(rivals, BEST)
        leader = max(rivals, key=lambda at: self.direction * self.values[at])
        # The leader was picked after the fact, so every pair counts as a try.
        normal = NormalDist().inv_cdf(1 - _FALSE_WIN / (len(rivals) * (len(rivals) - 1)))
        # Student's correction, to first order, for runs with few replicates.
        student = normal * (1 + (normal**2 + 1) / (4 * max(self.replicates - 2, 0.5)))
        margins = student * self.errors[leader] + _ROUNDING * abs(self.values[leader])
        is_behind = np.abs(self.values - self.values[leader]) > margins
        level = [at for at in rivals if not is_behind[at]]
        return dict.fromkeys(level, TIED if len(level) > 1 else BEST)


def paired(policies: Sequence[Measured]) -> Paired:
    """One statistic, as it was measured under each policy of a case."""
    values, own_errors = np.array([one.figure for one in policies]).T
    errors = np.full((len(policies), len(policies)), np.nan)
    direction = DIRECTIONS[policies[0].name]
    if len(policies) == 1:
        return Paired(values, own_errors, errors, 0, direction)
    scores = {at: one.scores() for at, one in enumerate(policies) if one.scores is not None}
    count, origin = 0, None
    sums, products = np.zeros(len(scores)), np.zeros((len(scores), len(scores)))
    has_value = np.isfinite(values[list(scores)])
    for batch in zip(*scores.values(), strict=True):
        table = np.array(batch, dtype=float)
        table = table[:, np.isfinite(table[has_value]).all(axis=0)]
        if table.size:
            # About each policy's first score, which keeps a constant's spread at 0.
            origin = table[:, :1] if origin is None else origin
            table = table - origin
            count, sums = count + table.shape[1], sums + table.sum(axis=1)
            products += np.einsum("ir,jr->ij", table, table)
    if count > 1:
        covariance = (products - np.outer(sums, sums) / count) / (count * (count - 1))
        covariance += _remainder(covariance, own_errors[list(scores)])
        own = np.diag(covariance)[:, None] + np.diag(covariance)
        variances = np.where(own - 2 * covariance < 1e-12 * own, 0.0, own - 2 * covariance)
        errors[np.ix_(list(scores), list(scores))] = np.sqrt(variances)
    return Paired(values, own_errors, errors, count, direction)


def _remainder(covariance: Floats, own_errors: Floats) -> Floats:
    """The covariance that the scores leave out, which is nothing but for a maximum.

    It is mostly of the second order, and such terms correlate as the square of the first's.
    """
    linear = np.diag(covariance)
    parts = np.sqrt(np.fmax(own_errors**2 - (1 + _ROUNDING) * linear, 0.0))
    scaled = parts / np.where(linear > 0, linear, np.inf)
    return np.asarray(covariance**2 * np.outer(scaled, scaled))
