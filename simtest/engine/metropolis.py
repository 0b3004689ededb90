"""Draws from the density exp(-objective), by many Metropolis chains side by side.

The chains are summed up by a mixture of Student's t. A step either jumps to a draw from the
mixture, or is preconditioned Crank-Nicolson in one component's own coordinates:
x' = sqrt(1 - b^2) x + b s z. Where the density is nearly normal, b is near 1 and each step is
almost a new draw; where it is not, b shrinks to a random walk. The chains start on a flattened
density, so that they find its ridges, and are resampled as it is sharpened. The mixture and b are
tuned while they settle, and then stay fixed.

Draw n comes from chain n % CHAINS after n // CHAINS further rounds, so it does not depend on how
many draws are asked for.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.cluster.vq import vq
from scipy.special import logsumexp

from simtest.engine.arrays import Floats, Ints

CHAINS = 1024
_LEAST_FREEDOM = 6.0  # heavy tails, so that a chain far out is not stuck there
_MOST_COMPONENTS, _POINTS_PER_PARAMETER = 16, 40
_JUMPS, _WANTED_ACCEPTANCE = 0.3, 0.25
_FLATTENED_ROUNDS, _MOST_SETTLING_ROUNDS = 7, 40
_FEW_PARAMETERS, _MOST_SHORTENINGS = 10, 120
_LEVEL_ROUNDS = 4  # the chains have settled when their mean objective stays level for so long
_STEPS_BETWEEN_LOOKS, _FEWEST_LOOKS, _MOST_LOOKS = 6, 3, 25
# A round ends when no parameter, nor the objective, is more correlated than this with its start.
_FORGOTTEN = 0.2


class Sample(NamedTuple):
    """The draws, and how far they can be trusted."""

    points: Floats  # [draw, parameter]
    is_settled: bool
    correlation: float  # the most, between a chain's draws in two rounds that follow each other


class _Mixture:
    def __init__(self, weights: Floats, centres: Floats, covariances: Floats) -> None:
        self.weights, self.centres = weights / weights.sum(), centres
        self.roots = np.linalg.cholesky(covariances)
        self._inverses = np.linalg.inv(self.roots)
        log_sizes = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        self._log_heights = np.log(self.weights) - log_sizes
        self.freedom = max(_LEAST_FREEDOM, centres.shape[1])
        self.power = (self.freedom + centres.shape[1]) / 2

    def standard(self, points: Floats) -> Floats:
        """The points in each component's coordinates, [component, point, parameter]."""
        return np.asarray((points - self.centres[:, None]) @ self._inverses.transpose(0, 2, 1))

    def log_parts(self, standard: Floats) -> Floats:
        """Each component's part of the log density, [component, point], but for a constant."""
        spread = self.freedom + (standard**2).sum(axis=2)
        return np.asarray(self._log_heights[:, None] - self.power * np.log(spread))

    def points(self, components: Ints, standard: Floats) -> Floats:
        points = np.empty(standard.shape)
        for at, (centre, root) in enumerate(zip(self.centres, self.roots, strict=True)):
            points[components == at] = centre + standard[components == at] @ root.T
        return points


def _summed_up(seen: Floats, first_covariance: Floats) -> _Mixture:
    """One component for all the points, and one for each of their clusters (by k-means)."""

    def covariance(points: Floats, otherwise: Floats) -> Floats:
        trust = len(points) / (len(points) + 2 * points.shape[1])
        return np.asarray(trust * np.cov(points.T) + (1 - trust) * otherwise)

    size, whole = seen.shape[1], covariance(seen, first_covariance)
    parts = [(0.1 * len(seen), seen.mean(axis=0), whole)]
    count = min(_MOST_COMPONENTS, len(seen) // (_POINTS_PER_PARAMETER * size))
    if count > 1:
        scaled = seen / seen.std(axis=0).clip(1e-300)
        centres = scaled[:count].copy()
        for _ in range(12):
            labels = vq(scaled, centres)[0]
            centres = np.array([scaled[labels == at].mean(axis=0) for at in np.unique(labels)])
        for own in (seen[labels == at] for at in np.unique(labels)):
            if len(own) > 2 * size:
                parts.append((len(own), own.mean(axis=0), covariance(own, whole / count)))
    return _Mixture(*map(np.array, zip(*parts, strict=True)))


class _Chains:
    def __init__(
        self,
        objective: Callable[[Floats], Floats],
        optimum: Floats,
        covariance: Floats,
        random: np.random.Generator,
    ) -> None:
        self._objective, self._random, self._size = objective, random, 0.5
        # Too wide a start soon narrows. One that is too narrow can look settled, and stay so.
        steps = random.normal(size=(CHAINS, len(optimum))) @ np.linalg.cholesky(covariance).T
        for _ in range(_MOST_SHORTENINGS):
            if (is_possible := np.isfinite(objective(optimum + steps))).all():
                break
            steps[~is_possible] *= 0.7
        self.points = optimum + steps
        self.values = objective(self.points)
        self.mixture = _Mixture(np.ones(1), optimum[None], covariance[None])

    def step(self, sharpness: float, *, tune: bool) -> None:
        """Both kinds of proposal leave the mixture as it is, so it divides out of the ratio."""
        random, mixture = self._random, self.mixture
        standard = mixture.standard(self.points)
        log_parts = mixture.log_parts(standard)
        is_jump = random.random(CHAINS) < _JUMPS
        chances = np.where(is_jump, np.log(mixture.weights)[:, None], log_parts)
        components = np.argmax(chances + random.gumbel(size=chances.shape), axis=0)
        own = standard[components, np.arange(CHAINS)]
        spread = mixture.freedom + np.where(is_jump, 0.0, (own**2).sum(axis=1))
        scale = np.sqrt(
            spread / (2 * random.gamma(np.where(is_jump, mixture.freedom / 2, mixture.power)))
        )
        # Some steps are far shorter, for a chain that has wandered into a narrow part.
        is_short = ~is_jump & (random.random(CHAINS) < 0.2)
        size = np.select([is_jump, is_short], [1.0, 0.2 * self._size], self._size)[:, None]
        moved = np.sqrt(1 - size**2) * own + size * scale[:, None] * random.normal(size=own.shape)
        points = mixture.points(components, moved)
        values = self._objective(points)
        gain = sharpness * (self.values - values) + logsumexp(log_parts, axis=0)
        gain -= logsumexp(mixture.log_parts(mixture.standard(points)), axis=0)
        taken = -random.standard_exponential(CHAINS) < gain
        self.points[taken], self.values[taken] = points[taken], values[taken]
        if tune:
            acceptance = taken[~is_jump & ~is_short].mean()
            self._size = min(self._size * np.exp(acceptance - _WANTED_ACCEPTANCE), 1.0)

    def round(self, sharpness: float, *, tune: bool) -> tuple[Floats, float]:
        """Step until the start is forgotten; give the last points, and what is remembered."""
        start, remembered = np.column_stack([self.points, self.values]), 1.0
        seen: list[Floats] = []
        while len(seen) < (_FEWEST_LOOKS if remembered < _FORGOTTEN else _MOST_LOOKS):
            for _ in range(_STEPS_BETWEEN_LOOKS):
                self.step(sharpness, tune=tune)
            seen.append(self.points.copy())
            remembered = _largest_correlation(start, np.column_stack([self.points, self.values]))
        return np.vstack(seen[-4:]), remembered

    def sharpen(self, by: float) -> None:
        """Resample, or a chain on a poor, far optimum would stay there for good."""
        weights = np.cumsum(np.exp(-by * (self.values - self.values.min())))
        places = (np.arange(CHAINS) + self._random.random()) / CHAINS
        kept = self._random.permutation(np.searchsorted(weights, places * weights[-1]))
        self.points, self.values = self.points[kept], self.values[kept]

    def are_wide_enough(self) -> bool:
        """In many dimensions, chains can rest for a while in too small a part of the density.

        The objective's mean slope along x - centre equals the number of parameters, whatever the
        density's shape, unless much of it lies against a wall.
        """
        outwards, size = self.points - self.points.mean(axis=0), self.points.shape[1]
        slopes = (self.values - self._objective(self.points - 1e-6 * outwards)) / 1e-6
        slopes = slopes[np.isfinite(slopes)]
        return bool(slopes.mean() + 2 * slopes.std() / np.sqrt(len(slopes)) > 0.9 * size)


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
    # So flat that a typical point lies some 6 higher than it will in the end.
    flattest = len(optimum) / (len(optimum) + 12)
    for sharpness, then in pairwise([flattest, *np.geomspace(flattest, 1.0, _FLATTENED_ROUNDS)]):
        chains.mixture = _summed_up(chains.round(sharpness, tune=True)[0], covariance)
        chains.sharpen(then - sharpness)
    levels: list[float] = []
    is_settled = False
    while not is_settled and len(levels) < _MOST_SETTLING_ROUNDS:
        chains.mixture = _summed_up(chains.round(1.0, tune=True)[0], covariance)
        levels.append(chains.values.mean())
        error = chains.values.std() * np.sqrt(2 / CHAINS)
        if len(levels) > _LEVEL_ROUNDS and abs(levels[-1] - levels[-1 - _LEVEL_ROUNDS]) < 2 * error:
            is_settled = len(optimum) <= _FEW_PARAMETERS or chains.are_wide_enough()
    rounds, remembered = [], 0.0
    for _ in range(-(-count // CHAINS)):
        remembered = max(remembered, chains.round(1.0, tune=False)[1])
        rounds.append(chains.points.copy())
    return Sample(np.vstack(rounds), is_settled, remembered)
