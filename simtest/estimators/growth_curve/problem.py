"""The least-squares problem of a batch: ln observation = ln q + ln B + error.

Every observation has the same variance, divided by its index's weight. The parameters are the logs
of K, k and B0, of m if it is estimated, and of each catchability that the stock does not give.
With s2 = RSS / (n - p), their covariance is s2 inverse(J'J).

A prior on a catchability adds half its squared standardised residual to the objective. In least
squares it is one more observation, whose residual is scaled to the variance of the others.
"""

from collections.abc import Callable
from copy import copy

import numpy as np
from scipy.special import stdtrit

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets, pick_rows
from simtest.engine.arrays import Floats, Ints
from simtest.estimators.growth_curve.model import biomass_at
from simtest.estimators.interface import catchability_priors, free_indices

_STEP = 1e-5


def slopes(function: Callable[[Floats], Floats], points: Floats) -> Floats:
    """A function's Jacobians at points, [data set, value, parameter], by central differences."""
    steps = _STEP * np.eye(points.shape[1])[:, None]
    above, below = np.split(function(np.concatenate([points + steps, points - steps])), 2)
    return np.ascontiguousarray(np.moveaxis(above - below, 0, -1)) / (2 * _STEP)


def row_sums(values: Floats) -> Floats:
    """Along the last axis, in an order that does not depend on the batch."""
    return np.asarray(np.ascontiguousarray(values).sum(axis=-1))


class CurveProblem:
    """Points are [data set, parameter], and may have further axes before those.

    `shape` is one m for all data sets, one for each, or None to estimate it.
    """

    def __init__(
        self,
        assumptions: Assumptions,
        shape: float | Floats | None,
        use_catches: bool,
        data: DataSets,
    ) -> None:
        design, free = data.design, free_indices(assumptions, data)
        indices = [assumptions.indices[name] for name in design.index]
        self.shapes = None if shape is None else np.atleast_1d(np.asarray(shape, dtype=np.float64))
        self.catch = data.catch if use_catches else np.zeros((1, len(data.years)))
        self.year, self.time = design.year - data.years[0], design.times(0.0)
        self.observed = data.log_values
        self.weight = np.array([index.weight for index in indices], dtype=np.float64)
        self._given_log_q = np.log([index.fixed_catchability or 1.0 for index in indices])
        self._stated_log_q = np.log([index.stated_catchability or 1.0 for index in indices])
        self._of_index = [np.flatnonzero(design.index == name) for name in free]
        self.is_absolute = np.array([index.fixes_scale for index in indices], dtype=bool)
        self.curve_size = 3 + (shape is None)
        self.size = self.curve_size + len(free)
        self.count = int(np.count_nonzero(self.weight))
        # The q of an index of weight 0 takes no part in the fit, and is set after it.
        weighted = [assumptions.indices[name].weight > 0 for name in free]
        self.is_fitted = np.array([True] * self.curve_size + weighted)
        priors = catchability_priors(assumptions, data, self.curve_size)
        self.with_prior = np.array([term.parameter for term in priors], dtype=np.int64)
        medians = [term.log_median(data) for term in priors]
        self.log_medians = np.reshape(medians, (len(priors), len(data))).T
        self._prior_sigmas = np.array([term.prior.sigma for term in priors])
        self.is_fitted[self.with_prior] = True
        self.degrees_of_freedom = self.count + len(priors) - int(self.is_fitted.sum())

    def __len__(self) -> int:
        return len(self.observed)

    def rows(self, keep: Ints | slice) -> "CurveProblem":
        """The problem of the data sets that `keep` picks; a row may be picked many times."""
        part = copy(self)
        part.observed, part.log_medians = self.observed[keep], self.log_medians[keep]
        part.catch = pick_rows(self.catch, keep)
        part.shapes = None if self.shapes is None else pick_rows(self.shapes, keep)
        return part

    def curves(self, points: Floats) -> Floats:
        """K, k, B0 and m."""
        curves = np.empty((*points.shape[:-1], 4))
        curves[..., : self.curve_size] = np.exp(points[..., : self.curve_size])
        if self.shapes is not None:
            curves[..., 3] = self.shapes
        return curves

    def log_absolute(self) -> Floats:
        """ln B as the indices of known catchability saw it."""
        return np.asarray((self.observed - self._stated_log_q)[:, self.is_absolute])

    def log_catchability(self, points: Floats) -> Floats:
        """ln q of each observation."""
        log_q = np.zeros((*points.shape[:-1], len(self.year))) + self._given_log_q
        for parameter, own in enumerate(self._of_index, start=self.curve_size):
            log_q[..., own] = points[..., parameter, None]
        return log_q

    def with_best_catchabilities(self, points: Floats) -> Floats:
        """The same curves, with the ln q that fit the observations best."""
        if not self._of_index:
            return points
        biomass = biomass_at(self.curves(points), self.catch, self.year, self.time)
        misses = np.nan_to_num(self.observed - np.log(biomass))
        best = [row_sums(misses[..., own])[..., None] / len(own) for own in self._of_index]
        return np.concatenate([points[..., : self.curve_size], *best], axis=-1)

    def log_predicted(self, points: Floats) -> Floats:
        """The log prediction of each observation."""
        biomass = biomass_at(self.curves(points), self.catch, self.year, self.time)
        return np.asarray(np.log(biomass) + self.log_catchability(points))

    def log_trajectory(self, points: Floats) -> Floats:
        """ln B at the start of each year."""
        years = np.arange(self.catch.shape[1])
        return np.log(biomass_at(self.curves(points), self.catch, years, np.zeros(len(years))))

    def residuals(self, points: Floats) -> Floats:
        """Weighted residuals; NaN for a curve that the catches exhaust in any year."""
        year, time = np.append(self.year, self.catch.shape[1] - 1), np.append(self.time, 0.0)
        biomass = biomass_at(self.curves(points), self.catch, year, time)
        misses = self.observed - self.log_catchability(points) - np.log(biomass[..., :-1])
        misses[np.isnan(biomass[..., -1])] = np.nan
        return np.compress(self.weight > 0, np.sqrt(self.weight) * misses, axis=-1)

    def rss(self, points: Floats) -> Floats:
        """The residual sum of squares; inf where the curve is infeasible."""
        total = row_sums(self.residuals(points) ** 2)
        return np.where(np.isnan(total), np.inf, total)

    def objective(self, points: Floats) -> Floats:
        """The negative log-likelihood at the best variance, without its constants."""
        variance = np.maximum(self.rss(points) / max(self.count, 1), 1e-300)
        of_priors = row_sums(self._prior_residuals(points) ** 2)
        return np.asarray((self.count * np.log(variance) + of_priors) / 2)

    def variance(self, points: Floats) -> Floats:
        """s2."""
        return self.rss(points) / self.degrees_of_freedom

    def all_residuals(self, points: Floats, variance: Floats) -> Floats:
        """Those of the observations, and those of the priors scaled to `variance`."""
        of_priors = np.sqrt(variance)[:, None] * self._prior_residuals(points)
        return np.concatenate([self.residuals(points), of_priors], axis=-1)

    def jacobian(self, points: Floats, variance: Floats) -> Floats:
        """Of `all_residuals`; 0 where a small step exhausts the curve."""
        jacobian = slopes(lambda near: self.all_residuals(near, variance), points)
        return np.where(np.isfinite(jacobian), jacobian, 0.0)

    def covariance(self, points: Floats) -> Floats:
        """The covariance of the parameters."""
        variance = self.variance(points)
        inverse = np.linalg.pinv(self.jacobian(points, variance))
        return np.asarray(variance[:, None, None] * (inverse @ inverse.swapaxes(1, 2)))

    def standard_errors(self, function: Callable[[Floats], Floats], points: Floats) -> Floats:
        """The errors of a function of the parameters, by the delta method."""
        gradient = slopes(function, points)
        variance = row_sums(gradient @ self.covariance(points) * gradient)
        return np.asarray(np.sqrt(np.maximum(variance, 0.0)))

    def band_width(self) -> float:
        """The half-width of a 95% band, in standard errors: Student's t, as s2 is estimated."""
        return float(stdtrit(self.degrees_of_freedom, 0.975))

    def _prior_residuals(self, points: Floats) -> Floats:
        return np.asarray((points[..., self.with_prior] - self.log_medians) / self._prior_sigmas)
