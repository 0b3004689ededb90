"""Random recruitment: ln R = level + ln curve(last year's spawning biomass) + regime + noise.

The level is set so that the fitted recruitments have no mean log residual about the curve. `bend`
is the spawning biomass at the hockey stick's corner, at half of Beverton and Holt's ceiling, or at
the top of Ricker's dome. The noise is an AR(1) series that carries on from the year before.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simtest.data.doubts import Caution
from simtest.data.noise import autocorrelated
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws
from simtest.operating.recruitment.spec import Recruitment


class Deviations(NamedTuple):
    """Recruitment's departures from its curve, on the log scale, [replicate, year]."""

    noise: Floats
    shifts: Ints  # how often the regime has changed
    total: Floats


@dataclass(frozen=True)
class RecruitmentModel:
    """A `Recruitment` section with all that it leaves to the fit filled in."""

    spec: Recruitment
    sigma: float
    bend: float
    cautions: tuple[Caution, ...]
    pool: Floats | None = None  # the log residuals, in order, if they are resampled

    def describe(self, from_year: int) -> dict[str, object]:
        """For the record."""
        about = {"from_year": from_year, "model": self.spec.model, "sigma": self.sigma}
        return about | ({"bend": self.bend} if self.spec.has_curve else {})

    def usual_factor(self, multipliers: float | list[float]) -> float:
        """The geometric mean, over the long run, of all that moves recruitment off its curve."""
        spec = self.spec
        regimes = spec.regimes if spec.shift_probability else spec.regimes[:1]
        shift = np.log(regimes).mean() + np.mean(np.log(multipliers))
        if self.pool is not None and spec.autocorrelation == 0:
            shift += self.pool.mean()
        return float(np.exp(shift))

    def log_curve(self, spawning_biomass: Floats) -> Floats:
        return log_curve(self.spec.model, spawning_biomass, self.bend)

    def against_fit(
        self, spawning_biomass: Floats, log_recruitment: Floats
    ) -> tuple[Floats, Floats]:
        """The level [row, 1] and the residuals [row, year] of each row of a fit.

        A curve has no pair for the first year, so that year does not count towards the level.
        """
        parents = np.hstack([spawning_biomass[:, :1], spawning_biomass[:, :-1]])
        excess = log_recruitment - self.log_curve(parents)
        paired = excess if self.spec.model == "lognormal" else excess[:, 1:]
        level = np.ascontiguousarray(paired).mean(axis=1, keepdims=True)
        return level, excess - level

    def deviations(
        self, draws: Draws, years: Ints, last_noise: Floats | None, last_shifts: Ints | None
    ) -> Deviations:
        """Carry on from the noise and the regime of the year before, [row, 1], if it had any."""
        spec, first = self.spec, int(years[0])
        normals = draws.normal("recruitment", first, len(years))
        centre = -(self.sigma**2) / 2 if spec.centre == "mean" else 0.0
        if self.pool is not None:
            noise = self._resampled(
                self.pool, draws.uniform("resampled", first, len(years)), last_noise
            )
        elif last_noise is None or spec.autocorrelation == 0:
            noise = self.sigma * autocorrelated(normals, spec.autocorrelation)
        else:
            series = np.hstack([np.empty((len(draws), 1)), self.sigma * normals])
            series[:, :1] = last_noise - centre
            noise = autocorrelated(series, spec.autocorrelation)[:, 1:]
        noise = noise + centre
        shifts = np.zeros(noise.shape, dtype=np.int64)
        if spec.shift_probability > 0:
            shifted = draws.uniform("regime", first, len(years)) < spec.shift_probability
            if last_shifts is None:
                shifted[:, 0] = False
            shifts = np.cumsum(shifted, axis=1)
        if last_shifts is not None:
            shifts = shifts + last_shifts
        return Deviations(noise, shifts, noise + np.log(spec.regimes)[shifts % len(spec.regimes)])

    def _resampled(self, pool: Floats, uniforms: Floats, last_noise: Floats | None) -> Floats:
        """With autocorrelation, it is the fresh part of each past residual that is drawn."""
        correlation = self.spec.autocorrelation
        if correlation == 0:
            return np.asarray(pool[(uniforms * len(pool)).astype(np.int64)])
        fresh = pool[1:] - correlation * pool[:-1]
        noise = (fresh - fresh.mean())[(uniforms * len(fresh)).astype(np.int64)]
        noise[:, :1] += correlation * (0.0 if last_noise is None else last_noise)
        for year in range(1, noise.shape[1]):
            noise[:, year] += correlation * noise[:, year - 1]
        return np.asarray(noise)


def chained_deviations(
    stretches: Mapping[int, RecruitmentModel], residuals: Floats, years: Ints, draws: Draws
) -> Iterator[tuple[int, Floats]]:
    """Each stretch's first year, and its log deviations from then on, [replicate, year].

    Each carries on from the one before it, and the first from its `residuals` [row, fitted year].
    """
    earlier: tuple[int, RecruitmentModel, Deviations] | None = None
    for start, model in sorted(stretches.items()):
        noise = shifts = None
        if earlier is not None:
            began, before, drawn = earlier
            noise = drawn.noise[:, [start - began - 1]]
            if before.spec.regimes == model.spec.regimes:
                shifts = drawn.shifts[:, [start - began - 1]]
        elif start:
            noise = residuals[:, [start - 1]]
        deviations = model.deviations(draws, years[start:], noise, shifts)
        yield start, deviations.total
        earlier = start, model, deviations


def log_curve(model: str, spawning_biomass: Floats, bend: Floats | float) -> Floats:
    """ln(recruits / the curve's height). It stays finite when the stock has died out."""
    ratio = np.maximum(spawning_biomass / bend, 1e-200)
    if model == "hockey_stick":
        return np.asarray(np.log(np.minimum(ratio, 1.0)))
    if model == "beverton_holt":
        return np.asarray(np.log(ratio / (1 + ratio)))
    if model == "ricker":
        return np.asarray(np.maximum(np.log(ratio) - ratio, -460.0))
    return np.zeros_like(ratio)
