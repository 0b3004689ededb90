"""ranking.csv: estimators in the order of their mean absolute relative errors, with their ties.

Two estimators are compared in each replicate, by their mean errors a and b over the years that
both give. The one with the lower mean overall wins if either test is significant in its favour:

    Student's t on a - b, which sees an estimator that is now and then far out;
    a sign-flip test on (a - b) / (a + b), which a few wild fits cannot blind.
"""

from statistics import NormalDist

import numpy as np

from simtest.engine.arrays import Bools, Floats
from simtest.engine.batches import cut
from simtest.engine.running import RunningMeans, row_means
from simtest.study.simulate.simulations import Simulation
from simtest.study.summarise.comparisons import relative_errors
from simtest.study.summarise.summary import ResultRow

# The chance of calling any one of a ranking's ties a difference, shared between the two tests.
_FALSE_WIN = 0.05
# Estimators that differ by less than this in mean absolute relative error differ by rounding.
_ROUNDING = 1e-7
_PAIRS_AT_ONCE = 250_000  # over all the replicates that are in memory


class Contest:
    """The absolute relative errors of several estimators, added a batch at a time."""

    def __init__(self, estimators: int) -> None:
        self.scores = RunningMeans(estimators)
        self._first, self._second = np.triu_indices(estimators, 1)
        self._gaps, self._shares = RunningMeans(len(self._first)), RunningMeans(len(self._first))

    def add(self, errors: Floats) -> None:
        """Take [replicate, estimator, year], with NaN for what is not given."""
        self.scores.add(row_means(errors))
        for part in cut(len(errors), max(1, _PAIRS_AT_ONCE // errors.shape[1] ** 2)):
            some = errors[part.start : part.stop]
            given = np.isfinite(some).astype(float)
            # [replicate, i, j]: the sum of i's errors over the years that j gives too.
            sums = np.where(given, some, 0.0) @ given.transpose(0, 2, 1)
            years = (given @ given.transpose(0, 2, 1))[:, self._first, self._second]
            a, b = sums[:, self._first, self._second], sums[:, self._second, self._first]
            with np.errstate(divide="ignore", invalid="ignore"):
                self._gaps.add((a - b) / years)
                self._shares.add((a - b) / (a + b))

    def wins(self) -> Bools:
        """[i, j]: whether i clearly beats j."""
        gaps, shares, means = self._gaps, self._shares, self.scores.mean
        normal = NormalDist().inv_cdf(1 - _FALSE_WIN / (4 * len(self._first)))
        # Student's correction, to first order, for runs with few replicates.
        student = normal * (1 + (normal**2 + 1) / (4 * np.maximum(gaps.count - 2, 0.5)))
        # The mean's standard error if each replicate's sign were the toss of a coin.
        count = np.maximum(shares.count, 1)
        by_chance = np.sqrt((shares.mean**2 + (count - 1) * shares.mcse**2) / count)
        side = np.sign(means[self._first] - means[self._second])
        is_clear = (np.abs(gaps.mean) > _ROUNDING) & (
            (side * gaps.mean > student * gaps.mcse) | (side * shares.mean > normal * by_chance)
        )
        wins = np.zeros((len(means), len(means)), dtype=bool)
        wins[self._first, self._second] = is_clear & (side < 0)
        wins[self._second, self._first] = is_clear & (side > 0)
        return wins

    def ranks(self) -> dict[int, int]:
        """Each estimator's rank, the best first. None ranks above one whose mean is lower."""
        order = np.argsort(self.scores.mean, kind="stable")
        losses = np.maximum.accumulate(self.wins().sum(axis=0)[order])
        return dict(zip(order.tolist(), (1 + losses).tolist(), strict=True))


def ranking_rows(simulation: Simulation) -> list[ResultRow]:
    """The ranking for each quantity that several estimators give."""
    rows = []
    for quantity in simulation.quantities:
        names = [n for n in simulation.case.spec.estimators if simulation.gives(n, quantity)]
        if len(names) < 2:
            continue
        contest = Contest(len(names))
        for batch in zip(*(relative_errors(simulation, n, quantity) for n in names), strict=True):
            contest.add(np.abs(np.stack(batch, axis=1)))
        wins, scores = contest.wins(), contest.scores
        for at, rank in contest.ranks().items():
            tied = [names[other] for other in np.flatnonzero(~wins[at] & ~wins[:, at])]
            rows.append(
                {
                    **simulation.labels,
                    "quantity": quantity,
                    "estimator": names[at],
                    "rank": rank,
                    "tied_with": ", ".join(name for name in tied if name != names[at]),
                    "n": scores.count[at],
                    "mean_absolute_error": scores.mean[at],
                    "mean_absolute_error_mcse": scores.mcse[at],
                }
            )
    return rows
