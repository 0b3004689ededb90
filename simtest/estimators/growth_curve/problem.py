"""The least-squares problem of one data set: ln observation = ln q + ln B + error.

Every observation has the same variance, divided by its index's weight. The parameters are the logs
of K, k and B0, of m if it is estimated, and of each catchability that the stock does not give.
With s2 = RSS / (n - p), their covariance is s2 inverse(J'J).

A prior on a catchability adds half its squared standardised residual to the objective. In least
squares it is one more observation, whose residual is scaled to the variance of the others.
"""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.estimates import CONVERGED
from simtest.engine.arrays import Bools, Floats, Ints
from simtest.estimators.growth_curve.model import log_biomass
from simtest.estimators.growth_curve.spec import SHAPE_RANGE
from simtest.estimators.interface import catchability_priors, free_indices

_RATE_RANGE = (1e-4, 10.0)
_BIOMASS_RANGE = 1e6  # how far K and B0 may lie from the observations, as a factor
_STEP = 1e-5
_STARTS = 4
_MOST_RESCALINGS = 100
_AT_BOUND = 1e-3
_WORST_CONDITION = 1e7
_WIDEST_LOG_ERROR = 10.0


def slopes(function: Callable[[Floats], Floats], point: Floats) -> Floats:
    """The Jacobian, by central differences, of a function that maps rows to rows."""
    steps = _STEP * np.eye(len(point))
    above, below = np.split(function(np.vstack([point + steps, point - steps])), 2)
    return np.asarray((above - below).T / (2 * _STEP))


class CurveProblem:
    """Methods that take `rows` take a row of parameters for each curve."""

    def __init__(
        self, assumptions: Assumptions, shape: float | None, use_catches: bool, data: DataSets
    ) -> None:
        design, free = data.design, free_indices(assumptions, data)
        indices = [assumptions.indices[name] for name in design.index]
        self.shape = shape
        self.catch = data.catch[0] if use_catches else np.zeros(len(data.years))
        self.year, self.time = design.year - data.years[0], design.times(0.0)
        self.observed = data.log_values[0]
        self.weight = np.array([index.weight for index in indices], dtype=np.float64)
        self._given_log_q = np.log([index.fixed_catchability or 1.0 for index in indices])
        self._stated_log_q = np.log([index.stated_catchability or 1.0 for index in indices])
        self._of_index = (np.array(free, dtype=np.str_)[:, None] == design.index).astype(float)
        self._is_absolute = np.array([index.fixes_scale for index in indices], dtype=bool)
        self._curve_size = 3 + (shape is None)
        self.size = self._curve_size + len(free)
        self.count = int(np.count_nonzero(self.weight))
        # The q of an index of weight 0 takes no part in the fit, and is set after it.
        weighted = [assumptions.indices[name].weight > 0 for name in free]
        self._is_fitted = np.array([True] * self._curve_size + weighted)
        priors = catchability_priors(assumptions, data, self._curve_size)
        self._with_prior = np.array([term.parameter for term in priors], dtype=np.int64)
        self._log_medians = np.array([term.log_median(data)[0] for term in priors])
        self._prior_sigmas = np.array([term.prior.sigma for term in priors])
        self._is_fitted[self._with_prior] = True
        self.degrees_of_freedom = self.count + len(priors) - int(self._is_fitted.sum())

    def curves(self, rows: Floats) -> Floats:
        """Rows of K, k, B0 and m."""
        values = np.exp(rows[:, : self._curve_size])
        if self.shape is None:
            return values
        return np.column_stack([values, np.full(len(rows), self.shape)])

    def log_catchability(self, rows: Floats) -> Floats:
        """ln q of each observation."""
        return np.asarray(self._given_log_q + rows[:, self._curve_size :] @ self._of_index)

    def log_predicted(self, rows: Floats) -> Floats:
        """The log prediction of each observation."""
        curves = log_biomass(self.curves(rows), self.catch, self.year, self.time)
        return curves + self.log_catchability(rows)

    def log_trajectory(self, rows: Floats) -> Floats:
        """ln B at the start of each year."""
        years = np.arange(len(self.catch))
        return log_biomass(self.curves(rows), self.catch, years, np.zeros(len(years)))

    def residuals(self, rows: Floats) -> Floats:
        """Weighted residuals; NaN for a curve that the catches exhaust in any year."""
        residuals = np.sqrt(self.weight) * (self.observed - self.log_predicted(rows))
        residuals = np.ascontiguousarray(residuals[:, self.weight > 0])
        if self.count and self.year[self.weight > 0][-1] < len(self.catch) - 1:
            residuals += 0.0 * self.log_trajectory(rows)[:, -1:]
        return np.asarray(residuals)

    def rss(self, point: Floats) -> float:
        """The residual sum of squares; inf where the curve is infeasible."""
        total = float(np.sum(self.residuals(point[None]) ** 2))
        return total if math.isfinite(total) else math.inf

    def objective(self, point: Floats) -> float:
        """The negative log-likelihood at the best variance, without its constants."""
        of_data = self.count / 2 * math.log(max(self.rss(point) / max(self.count, 1), 1e-300))
        return of_data + float(np.sum(self._prior_residuals(point[None]) ** 2)) / 2

    def variance(self, point: Floats) -> float:
        """s2."""
        return self.rss(point) / self.degrees_of_freedom

    def covariance(self, point: Floats) -> Floats:
        """The covariance of the parameters."""
        inverse = np.linalg.pinv(self._jacobian(point, self.variance(point)))
        return np.asarray(self.variance(point) * inverse @ inverse.T)

    def standard_errors(self, function: Callable[[Floats], Floats], point: Floats) -> Floats:
        """The errors of a function of the parameters, by the delta method."""
        gradient = slopes(function, point)
        variance = np.sum(gradient @ self.covariance(point) * gradient, axis=1)
        return np.asarray(np.sqrt(np.maximum(variance, 0.0)))

    def band_width(self) -> float:
        """The half-width of a 95% band, in standard errors: Student's t, as s2 is estimated."""
        return float(stdtrit(self.degrees_of_freedom, 0.975))

    def solve(
        self, start: Floats | None = None, held: tuple[int, float] | None = None
    ) -> tuple[Floats, str]:
        """The best parameters, and CONVERGED or the reason why they are no estimate."""
        failed = np.full(self.size, np.nan)
        if self.degrees_of_freedom <= len(self._with_prior):
            return failed, "too few observations"
        if not self._is_absolute.any():
            return failed, "no observation of an index with a known catchability"
        if not (np.isfinite(self.observed).all() and np.isfinite(self.catch).all()):
            return failed, "the data are not finite"
        lower, upper = self._bounds()
        starts = self._candidates() if start is None else np.array([start], dtype=np.float64)
        starts = np.clip(starts, lower, upper)
        free = self._is_fitted.copy()
        if held is not None:
            starts[:, held[0]], free[held[0]] = held[1], False
        misfit = self._misfit(starts)
        feasible = [at for at in np.argsort(misfit) if np.isfinite(misfit[at])]
        # The best start at each rate, since rival minima differ most in that.
        varied = list({starts[at, 1]: at for at in reversed(feasible)}.values())
        chosen = sorted(varied, key=lambda at: misfit[at])[:_STARTS]
        if not chosen:
            return failed, "the catches exhaust the stock at the start values"
        fits = [self._minimise(starts[at], np.flatnonzero(free)) for at in chosen]
        point, settled = min(fits, key=lambda fit: self._misfit(fit[0][None])[0])
        point = np.where(self._is_fitted, point, self._with_catchabilities(point[None])[0])
        at_bound = self._is_at_bound(point) & free
        if self.shape is None and at_bound[3]:
            return point, "the shape ran to its bound"
        if at_bound.any() or (held is None and not self._is_determined(point)):
            return point, "the data do not determine the curve"
        return point, CONVERGED if settled else "too many iterations"

    def undetermined(self, point: Floats) -> Bools:
        """Which parameters lie at a bound, or have no useful standard error."""
        is_loose = np.diag(self.covariance(point)) >= _WIDEST_LOG_ERROR**2
        return np.asarray(self._is_at_bound(point) | is_loose)

    def _is_at_bound(self, point: Floats) -> Bools:
        lower, upper = self._bounds()
        return np.asarray(np.minimum(point - lower, upper - point) < _AT_BOUND)

    def _prior_residuals(self, rows: Floats) -> Floats:
        return np.asarray((rows[:, self._with_prior] - self._log_medians) / self._prior_sigmas)

    def _all_residuals(self, rows: Floats, variance: float) -> Floats:
        return np.hstack([self.residuals(rows), math.sqrt(variance) * self._prior_residuals(rows)])

    def _misfit(self, rows: Floats) -> Floats:
        """What rises with the objective, and without priors is the RSS."""
        of_priors = np.sum(self._prior_residuals(rows) ** 2, axis=1) / self.count
        return np.asarray(
            np.sum(self.residuals(rows) ** 2, axis=1) * np.exp(of_priors.clip(0, 300))
        )

    def _jacobian(self, point: Floats, variance: float) -> Floats:
        jacobian = slopes(lambda rows: self._all_residuals(rows, variance), point)
        return np.nan_to_num(jacobian, posinf=0.0, neginf=0.0)

    def _minimise(self, point: Floats, free: Ints) -> tuple[Floats, bool]:
        """Descend until the priors are scaled by the variance at which the descent ends."""
        for _ in range(_MOST_RESCALINGS):
            variance = self.rss(point) / self.count
            point, settled = self._descend(point, free, variance)
            is_steady = math.isclose(self.rss(point) / self.count, variance, rel_tol=1e-8)
            if is_steady or not len(self._with_prior):
                return point, settled
        return point, False

    def _descend(self, start: Floats, free: Ints, variance: float) -> tuple[Floats, bool]:
        def whole(shift: Floats) -> Floats:
            point = start.copy()
            point[free] += shift - 1
            return point

        def residuals(shift: Floats) -> Floats:
            return np.asarray(self._all_residuals(whole(shift)[None], variance)[0])

        def jacobian(shift: Floats) -> Floats:
            return self._jacobian(whole(shift), variance)[:, free]

        # Parameters are measured from 1 at the start, so that no step depends on the units.
        lower, upper = ((bound - start + 1)[free] for bound in self._bounds())
        found = least_squares(
            residuals,
            np.ones(len(free)),
            jac=jacobian,
            bounds=(lower, upper),
            ftol=1e-13,
            xtol=1e-11,
            gtol=1e-11,
            max_nfev=500,
        )
        return whole(found.x), bool(found.success)

    def _is_determined(self, point: Floats) -> bool:
        jacobian = self._jacobian(point, self.variance(point))[:, self._is_fitted]
        singular = np.linalg.svd(jacobian, compute_uv=False)
        if singular[-1] * _WORST_CONDITION <= singular[0]:
            return False
        return bool(np.diag(self.covariance(point)).max() < _WIDEST_LOG_ERROR**2)

    def _log_absolute(self) -> Floats:
        return np.asarray((self.observed - self._stated_log_q)[self._is_absolute])

    def _bounds(self) -> tuple[Floats, Floats]:
        seen, reach = self._log_absolute(), math.log(_BIOMASS_RANGE)
        biomass = (seen.min() - reach, seen.max() + reach)
        curve = [biomass, np.log(_RATE_RANGE), biomass, np.log(SHAPE_RANGE)][: self._curve_size]
        lower, upper = np.array([*curve, *[(-np.inf, np.inf)] * len(self._of_index)]).T
        return lower, upper

    def _candidates(self) -> Floats:
        seen = self._log_absolute()
        capacities = [seen.min(), seen.mean(), *(seen.max() + np.log([1, 2, 5, 20, 200]))]
        rates = np.log([0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6])
        initial = [*(seen[0] + np.log([0.03, 0.2, 0.6, 1, 2, 5])), seen.max() + math.log(100)]
        shapes = [np.log([0.5, 1.2, 2, 4])] if self.shape is None else []
        curves = np.array(list(product(capacities, rates, initial, *shapes)))
        rows = self._with_catchabilities(curves)
        rows[:, self._with_prior] = self._log_medians
        return rows

    def _with_catchabilities(self, curves: Floats) -> Floats:
        """Each curve, with the ln q that fit the observations best."""
        zeros = np.zeros((len(curves), len(self._of_index)))
        rows = np.hstack([curves[:, : self._curve_size], zeros])
        misses = np.nan_to_num(self.observed - self.log_predicted(rows))
        rows[:, self._curve_size :] = misses @ self._of_index.T / self._of_index.sum(axis=1)
        return rows
