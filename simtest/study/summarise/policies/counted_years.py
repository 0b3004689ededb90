"""The years of one period of a simulation, read from its stored batches."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from simtest.engine.arrays import Floats
from simtest.engine.monte_carlo import Figure
from simtest.engine.running import RunningMeans
from simtest.scenario.periods import Period
from simtest.study.simulate.simulations import Simulation
from simtest.study.store.batch import Key, policy_key, true_key

BIOMASS, FISHING = true_key("spawning_biomass"), true_key("fishing_mortality")
CATCH, CLOSED = policy_key("catch"), policy_key("closed")
KEPT_VALUES = 2_000_000
# Gives a number for each replicate, a batch at a time.
Scores = Callable[[], Iterator[Floats]]


class Measured(NamedTuple):
    """A statistic. To first order it moves as the mean of its `scores`, if it has any."""

    name: str
    figure: Figure
    threshold: float = math.nan
    scores: Scores | None = None


class CountedYears:
    """A period's years, as many times over as the statistics need."""

    def __init__(self, simulation: Simulation, period: Period) -> None:
        projected = simulation.case.projection.years
        # Counted from the end: some arrays hold the past too.
        self._columns = slice(period.first - 1 - projected, (period.last - projected) or None)
        self.store, self.length = simulation.store, period.length
        self.replicates = simulation.case.spec.replicates
        self.values = self.length * self.replicates
        self._kept: dict[Key, list[Floats]] | None = {} if self.values <= KEPT_VALUES else None

    def batches(self, key: Key) -> Iterator[Floats]:
        """[replicate, year] of each batch."""
        read = (
            np.broadcast_to(arrays[key][:, self._columns], (len(part), self.length))
            for part, arrays in self.store.arrays([key])
        )
        if self._kept is None or key not in (BIOMASS, CATCH):
            return read
        if key not in self._kept:
            self._kept[key] = list(read)
        return iter(self._kept[key])

    def forget(self) -> None:
        """Keep no batch in memory from now on."""
        self._kept = None

    def scores(self, of: Callable[..., Floats], *keys: Key) -> Scores:
        """`of` takes a batch of each key, and gives a number for each of its replicates."""
        return lambda: (of(*tables) for tables in zip(*map(self.batches, keys), strict=True))

    def average(self, of: Callable[..., Floats], *keys: Key) -> Figure:
        """The mean of `of` over replicates."""
        return mean_of(self.scores(of, *keys))

    def below(self, key: Key, threshold: float) -> Scores:
        """Each replicate's share of years under the threshold."""
        return self.scores(lambda table: (table < threshold).mean(axis=1), key)


def mean_of(scores: Scores) -> Figure:
    """The mean over the replicates that have a score."""
    means = RunningMeans(1)
    for batch in scores():
        means.add(batch[:, None].astype(float))
    return float(means.mean[0]), float(means.mcse[0])


def averaged(name: str, scores: Scores, threshold: float = math.nan) -> Measured:
    """The statistic that is the mean of these scores."""
    return Measured(name, mean_of(scores), threshold, scores)
