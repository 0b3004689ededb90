"""Draws from the density exp(-objective), by many Metropolis chains side by side.

A step is preconditioned Crank-Nicolson about a Student's t: x' = sqrt(1 - b^2) x + b s z, in
coordinates in which the chains have mean 0 and covariance 1. Where the density is nearly normal, b
is near 1 and each step is almost a new draw; where it is not, b shrinks to a random walk. The
coordinates and b are tuned while the chains settle, and then stay as they are.

Draw n comes from chain n % CHAINS after n // CHAINS further rounds, so it does not depend on how
many draws are asked for.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simtest.engine.arrays import Floats

CHAINS = 1024
_FREEDOM = 6.0  # heavy tails, so that a chain far out is not stuck there
_WANTED_ACCEPTANCE = 0.25
_SETTLING_ROUNDS = 8
_STEPS_BETWEEN_LOOKS = 10
_MOST_STEPS_IN_A_ROUND = 200
# A round ends when no parameter is correlated more than this with its value at the round's start.
_FORGOTTEN = 0.25


class Sample(NamedTuple):
    """The draws, and how much of its start a chain still remembered at the end of a round."""

    points: Floats  # [draw, parameter]
    correlation: float


class _Chains:
    def __init__(
        self,
        objective: Callable[[Floats], Floats],
        optimum: Floats,
        covariance: Floats,
        random: np.random.Generator,
    ) -> None:
        self._objective, self._random, self._size = objective, random, 0.5
        self._first_covariance = covariance
        self.points = np.tile(optimum, (CHAINS, 1))
        self._values = objective(self.points)
        self._use(optimum, covariance)

    def _use(self, centre: Floats, covariance: Floats) -> None:
        self._centre, self._root = centre, np.linalg.cholesky(covariance)
        self._standard = np.linalg.solve(self._root, (self.points - centre).T).T

    def learn_shape(self, seen: Floats) -> None:
        """Take the coordinates from the points `seen`; with many parameters, only in part."""
        trust = len(seen) / (len(seen) + 5 * seen.shape[1])
        covariance = trust * np.cov(seen.T) + (1 - trust) * self._first_covariance
        self._use(seen.mean(axis=0), covariance)

    def step(self, *, tune: bool) -> None:
        def spread(standard: Floats) -> Floats:
            return np.asarray(_FREEDOM + (standard**2).sum(axis=1))

        random, standard = self._random, self._standard
        power = (_FREEDOM + standard.shape[1]) / 2
        # Some steps are far shorter, for a chain that has wandered into a narrow part.
        size = self._size * np.where(random.random((CHAINS, 1)) < 0.25, 0.2, 1.0)
        scale = np.sqrt(spread(standard) / (2 * random.gamma(power, size=CHAINS)))[:, None]
        proposed = np.sqrt(1 - size**2) * standard
        proposed += size * scale * random.standard_normal(standard.shape)
        points = self._centre + proposed @ self._root.T
        values = self._objective(points)
        gain = self._values - values + power * np.log(spread(proposed) / spread(standard))
        taken = -random.standard_exponential(CHAINS) < gain
        self.points[taken], self._values[taken] = points[taken], values[taken]
        standard[taken] = proposed[taken]
        if tune:
            self._size = min(self._size * np.exp(taken.mean() - _WANTED_ACCEPTANCE), 1.0)

    def round(self, *, tune: bool) -> tuple[Floats, float]:
        """Step until the start is forgotten; give the points on the way, and what is remembered."""
        start, seen, remembered = self.points.copy(), [], 1.0
        for _ in range(_MOST_STEPS_IN_A_ROUND // _STEPS_BETWEEN_LOOKS):
            for _ in range(_STEPS_BETWEEN_LOOKS):
                self.step(tune=tune)
            seen.append(self.points.copy())
            remembered = _largest_correlation(start, self.points)
            if remembered < _FORGOTTEN:
                break
        return np.vstack(seen[-4:]), remembered


def _largest_correlation(before: Floats, after: Floats) -> float:
    before, after = before - before.mean(axis=0), after - after.mean(axis=0)
    scale = np.sqrt((before**2).sum(axis=0) * (after**2).sum(axis=0))
    return float(np.max((before * after).sum(axis=0) / np.maximum(scale, 1e-300)))


def sample(
    objective: Callable[[Floats], Floats],
    optimum: Floats,
    covariance: Floats,
    count: int,
    random: np.random.Generator,
) -> Sample:
    """At least `count` draws. `objective` takes CHAINS rows, and is inf where nothing may lie."""
    chains = _Chains(objective, optimum, covariance, random)
    for _ in range(_SETTLING_ROUNDS):
        chains.learn_shape(chains.round(tune=True)[0])
    rounds, remembered = [], 0.0
    for _ in range(-(-count // CHAINS)):
        remembered = max(remembered, chains.round(tune=False)[1])
        rounds.append(chains.points.copy())
    return Sample(np.vstack(rounds), remembered)
