"""MacCall's (1980) estimator: one logistic or Richards curve through a series of biomass surveys.

The fit is by least squares on ln B, so the curve is a geometric mean; multiplied by exp(s2 / 2)
it is an arithmetic mean.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simtest.data.data_sets import DataSets
from simtest.data.estimates import CONVERGED, Estimates, Series, encode_status
from simtest.dynamics.equilibrium.pools import RichardsEquilibrium
from simtest.dynamics.forecast.outlook import Outlook
from simtest.dynamics.forecast.pools import pool_outlook
from simtest.engine.arrays import Floats
from simtest.estimators.growth_curve import tables
from simtest.estimators.growth_curve.problem import CurveProblem
from simtest.estimators.interface import Ending, Hold, ParametricEstimator, Remedy, free_indices

_PROFILE_SHAPES = np.round(np.arange(0.25, 5.01, 0.05), 2)
_EXHAUSTED = 1e-3  # of the highest biomass


@dataclass(frozen=True)
class GrowthCurve(ParametricEstimator):
    """A `shape` of 2 is the logistic; None estimates Richards' m."""

    shape: float | None = 2.0
    use_catches: bool = True

    def fit(
        self, data: DataSets, *, start: Floats | None = None, hold: Hold | None = None
    ) -> Estimates:
        """Fit from the estimator's own starts, or from `start` [data set, parameter] alone."""
        parameters = np.full((len(data), len(self.parameter_names(data))), np.nan)
        estimate, se, lower, upper = np.full((4, len(data), len(data.years)), np.nan)
        statuses = []
        for row in range(len(data)):
            problem = self._problem(data, row)
            point, status = problem.solve(
                None if start is None else start[row],
                None if hold is None else (hold.parameter, hold.values[row]),
            )
            statuses.append(status)
            if status == CONVERGED:
                parameters[row] = point
                estimate[row], se[row], lower[row], upper[row] = tables.trajectory(problem, point)
        codes, reasons = encode_status(statuses)
        return Estimates(
            status=codes,
            reasons=reasons,
            quantities={"spawning_biomass": Series(estimate, se, lower, upper)},
            objective=np.where(codes == 0, self.objective(data, parameters), np.nan),
            parameters=parameters,
            log_predicted=self.log_predict(data, parameters),
        )

    def parameter_names(self, data: DataSets) -> list[str]:
        """The approach rate is k = r (m - 1), which for the logistic is r."""
        return [
            "ln_K",
            "ln_r" if self.shape == 2 else "ln_approach_rate",
            "ln_initial_biomass",
            *(["ln_shape"] if self.shape is None else []),
            *(f"ln_q_{name}" for name in free_indices(self.assumptions, data)),
        ]

    def objective(self, data: DataSets, parameters: Floats) -> Floats:
        """n/2 ln(RSS / n) of each data set at its row of parameters; inf where infeasible."""
        return np.array([self._problem(data, at).objective(p) for at, p in enumerate(parameters)])

    def covariance(self, data: DataSets, parameters: Floats) -> Floats:
        """The covariance of the parameters at the optimum of a single data set."""
        return self._problem(data).covariance(parameters)

    def log_predict(self, data: DataSets, parameters: Floats) -> Floats:
        """The log prediction of each observation, [data set, observation]."""
        rows = [self._problem(data, at).log_predicted(p[None]) for at, p in enumerate(parameters)]
        return np.reshape(rows, (len(parameters), len(data.design)))

    def describe(self, data: DataSets, parameters: Floats) -> dict[str, float]:
        """The parameters of a single fit as the paper gives them."""
        problem = self._problem(data)
        found = tables.named_values(problem, parameters, self._catchabilities(data))
        found["rss"] = problem.rss(parameters)
        found["arithmetic_mean_factor"] = tables.mean_factor(problem, parameters)
        errors = tables.process_residuals(problem, parameters, data)["residual"].dropna()
        if len(errors) > 2:
            found |= {"process_mean": float(errors.mean()), "process_sigma": float(errors.std())}
        return found

    def equilibrium(self, data: DataSets, parameters: Floats) -> RichardsEquilibrium:
        """Of the curve itself, which is a geometric mean."""
        capacity, rate, _, shape = self._problem(data).curves(parameters).T
        return RichardsEquilibrium(capacity, rate, shape)

    def outlook(self, data: DataSets, fits: Estimates, year: int) -> Outlook:
        """Along the curve."""
        curve, biomass = (
            self.equilibrium(data, fits.parameters),
            fits.quantities["spawning_biomass"],
        )
        return pool_outlook(curve, biomass.estimate, data.catch, year)

    def unfished(self, data: DataSets, parameters: Floats) -> Floats:
        """The curve from the same first biomass, with no catch."""
        first = self._problem(data).curves(parameters)[:, 2]
        return self.equilibrium(data, parameters).unfished(first, len(data.years))

    def series_at(self, data: DataSets, parameters: Floats) -> dict[str, Floats]:
        """The curve of each data set at its row of parameters."""
        rows = [self._problem(data, at).log_trajectory(p[None]) for at, p in enumerate(parameters)]
        return {"spawning_biomass": np.exp(np.vstack(rows))}

    def ending(self, data: DataSets) -> Ending:
        """Which parameters ran to a bound, or were left loose."""
        problem = self._problem(data)
        point, _ = problem.solve()
        if np.isnan(point).any():
            return Ending()
        biomass = np.exp(problem.log_trajectory(point[None])[0])
        if biomass[-1] < _EXHAUSTED * biomass.max():
            return Ending(problem.objective(point), "The catches take the curve down to nothing.")
        loose = ", ".join(np.array(self.parameter_names(data))[problem.undetermined(point)])
        return Ending(problem.objective(point), f"Nothing settles {loose}." if loose else "")

    def remedies(self, data: DataSets) -> Iterator[Remedy]:
        """A simpler curve."""
        if self.shape is None:
            yield Remedy("`logistic`, which fixes the shape", lambda it: replace(it, shape=2.0))

    def own_tables(self, data: DataSets, parameters: Floats) -> dict[str, pd.DataFrame]:
        """The paper's tables and the data of its figures, for the fit of a single data set."""
        problem = self._problem(data)
        values, covariances = tables.parameter_tables(
            problem, parameters, self._catchabilities(data)
        )
        return {
            "curve_parameters": values,
            "curve_covariances": covariances,
            "biomass_curve": tables.biomass_curve(problem, parameters, data),
            "growth_curve": tables.growth_curve(problem, parameters),
            "shape_profile": _shape_profile(self, data),
            "process_residuals": tables.process_residuals(problem, parameters, data),
        }

    def _catchabilities(self, data: DataSets) -> list[str]:
        return [f"q_{name}" for name in free_indices(self.assumptions, data)]

    def _problem(self, data: DataSets, row: int = 0) -> CurveProblem:
        one = data if len(data) == 1 else data.rows(slice(row, row + 1))
        return CurveProblem(self.assumptions, self.shape, self.use_catches, one)


def _shape_profile(estimator: GrowthCurve, data: DataSets) -> pd.DataFrame:
    """The least RSS at each m: the paper's Figure 4."""
    rows, start = [], None
    for shape in _PROFILE_SHAPES:
        problem = CurveProblem(estimator.assumptions, float(shape), estimator.use_catches, data)
        point, status = problem.solve(start)
        if status != CONVERGED and start is not None:
            point, status = problem.solve()
        start = point if status == CONVERGED else None
        rows.append((shape, np.nan if start is None else problem.rss(point), status))
    return pd.DataFrame(rows, columns=["shape", "rss", "status"])
