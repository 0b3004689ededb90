"""Random recruitment: ln R = level + ln curve(last year's spawning biomass) + regime + noise.

The level is set so that the fitted recruitments have no mean log residual about the curve. `bend`
is the spawning biomass at the hockey stick's corner, at half of Beverton and Holt's ceiling, or at
the top of Ricker's dome.
"""

from dataclasses import dataclass

import numpy as np

from simtest.data.noise import autocorrelated
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws
from simtest.operating.recruitment.spec import Recruitment


@dataclass(frozen=True)
class RecruitmentModel:
    """A `Recruitment` section with all that it leaves to the fit filled in."""

    spec: Recruitment
    sigma: float
    bend: float
    bend_is_fixed_by_data: bool
    mean_log_curve: float

    def log_level(self, fitted_log_recruitment: Floats) -> Floats:
        """The level for each row of fitted recruitments. A curve has no pair for the first year."""
        paired = fitted_log_recruitment[:, self.spec.model != "lognormal" :]
        return np.asarray(np.ascontiguousarray(paired).mean(axis=1) - self.mean_log_curve)

    def log_curve(self, spawning_biomass: Floats) -> Floats:
        return _log_curve(self.spec.model, spawning_biomass, self.bend)

    def deviations(self, draws: Draws, years: Ints) -> Floats:
        """Noise and regime on the log scale, [replicate, year]."""
        spec, first = self.spec, int(years[0])
        normals = draws.normal("recruitment", first, len(years))
        noise = self.sigma * autocorrelated(normals, spec.autocorrelation)
        if spec.centre == "mean":
            noise = noise - self.sigma**2 / 2
        shifts = np.zeros(noise.shape, dtype=np.int64)
        if spec.shift_probability > 0:
            shifted = draws.uniform("regime", first, len(years)) < spec.shift_probability
            shifts[:, 1:] = np.cumsum(shifted[:, 1:], axis=1)
        return np.asarray(noise + np.log(spec.regimes)[shifts % len(spec.regimes)])


def fit_recruitment(
    spec: Recruitment, sigma: float, spawning_biomass: Floats, log_recruitment: Floats
) -> RecruitmentModel:
    """Fit the curve's bend by least squares on the logs, unless the scenario gives it."""
    parents, offspring = spawning_biomass[:-1], log_recruitment[1:]
    bend, is_fixed = spec.bend or 1.0, True
    if spec.bend is None and spec.model != "lognormal":
        # The data say nothing of a corner outside their own range.
        margin = 1.0 if spec.model == "hockey_stick" else 100.0
        low, high = lowest, highest = parents.min() / margin, parents.max() * margin
        for _ in range(3):
            bends = np.geomspace(low, high, 401)
            misfit = (offspring - _log_curve(spec.model, parents, bends[:, None])).var(axis=1)
            best = int(np.argmin(misfit))
            bend, low, high = float(bends[best]), bends[max(best - 1, 0)], bends[min(best + 1, 400)]
        is_fixed = bool(lowest * 1.001 < bend < highest / 1.001)
    mean_log_curve = float(_log_curve(spec.model, parents, bend).mean())
    return RecruitmentModel(
        spec, sigma if spec.sigma is None else spec.sigma, bend, is_fixed, mean_log_curve
    )


def _log_curve(model: str, spawning_biomass: Floats, bend: Floats | float) -> Floats:
    ratio = np.maximum(spawning_biomass / bend, 1e-200)
    if model == "hockey_stick":
        return np.asarray(np.log(np.minimum(ratio, 1.0)))
    if model == "beverton_holt":
        return np.asarray(np.log(ratio / (1 + ratio)))
    if model == "ricker":
        return np.asarray(np.maximum(np.log(ratio) - ratio, -460.0))
    return np.zeros_like(ratio)
