"""MacCall's (1980) estimator: one logistic or Richards curve through a series of biomass surveys.

The fit is by least squares on ln B, so the curve is a geometric mean; multiplied by exp(s2 / 2)
it is an arithmetic mean.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates, Series, encode_status
from simtest.dynamics.equilibrium.pools import RichardsEquilibrium
from simtest.dynamics.forecast.outlook import Outlook
from simtest.dynamics.forecast.pools import pool_outlook
from simtest.engine.arrays import Floats
from simtest.estimators.growth_curve import tables
from simtest.estimators.growth_curve.problem import CurveProblem
from simtest.estimators.growth_curve.search import solve, undetermined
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
        problem = self._problem(data)
        found = solve(problem, start, hold)
        rows = np.flatnonzero(found.converged)
        parameters = np.where(found.converged[:, None], found.points, np.nan)
        series = np.full((4, len(data), len(data.years)), np.nan)
        if len(rows):
            series[:, rows] = tables.trajectory(problem.rows(rows), parameters[rows])
        codes, reasons = encode_status(found.statuses)
        return Estimates(
            status=codes,
            reasons=reasons,
            quantities={"spawning_biomass": Series(*series)},
            objective=np.where(found.converged, problem.objective(parameters), np.nan),
            parameters=parameters,
            log_predicted=problem.log_predicted(parameters),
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
        return self._problem(data).objective(parameters)

    def covariance(self, data: DataSets, parameters: Floats) -> Floats:
        """The covariance of the parameters at the optimum of a single data set."""
        return np.asarray(self.covariances(data, parameters[None])[0])

    def covariances(self, data: DataSets, parameters: Floats) -> Floats:
        """As `covariance`, for each data set at its row of parameters."""
        return self._problem(data).covariance(parameters)

    def log_predict(self, data: DataSets, parameters: Floats) -> Floats:
        """The log prediction of each observation, [data set, observation]."""
        return self._problem(data).log_predicted(parameters)

    def describe(self, data: DataSets, parameters: Floats) -> dict[str, float]:
        """The parameters of a single fit as the paper gives them."""
        problem = self._problem(data)
        found = tables.named_values(problem, parameters, self._catchabilities(data))
        found["rss"] = problem.rss(parameters[None]).item()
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
        return {"spawning_biomass": np.exp(self._problem(data).log_trajectory(parameters))}

    def ending(self, data: DataSets) -> Ending:
        """Which parameters ran to a bound, or were left loose."""
        problem = self._problem(data)
        points = solve(problem).points
        if np.isnan(points).any():
            return Ending()
        biomass = np.exp(problem.log_trajectory(points)[0])
        objective = problem.objective(points).item()
        if biomass[-1] < _EXHAUSTED * biomass.max():
            return Ending(objective, "The catches take the curve down to nothing.")
        loose = ", ".join(np.array(self.parameter_names(data))[undetermined(problem, points)[0]])
        return Ending(objective, f"Nothing settles {loose}." if loose else "")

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
            "shape_profile": self._shape_profile(data, parameters),
            "process_residuals": tables.process_residuals(problem, parameters, data),
        }

    def _catchabilities(self, data: DataSets) -> list[str]:
        return [f"q_{name}" for name in free_indices(self.assumptions, data)]

    def _problem(self, data: DataSets) -> CurveProblem:
        return CurveProblem(self.assumptions, self.shape, self.use_catches, data)

    def _shape_profile(self, data: DataSets, parameters: Floats) -> pd.DataFrame:
        """The least RSS at each m, from the fitted curve or afresh: the paper's Figure 4."""
        copies = data.rows(np.zeros(len(_PROFILE_SHAPES), dtype=np.int64))
        problem = CurveProblem(self.assumptions, _PROFILE_SHAPES, self.use_catches, copies)
        start = np.delete(parameters, problem.curve_size) if self.shape is None else parameters
        afresh, near = solve(problem), solve(problem, np.tile(start, (len(copies), 1)))
        rss = [np.where(s.converged, problem.rss(s.points), np.nan) for s in (afresh, near)]
        status = np.where(near.converged, near.statuses, afresh.statuses)
        return pd.DataFrame({"shape": _PROFILE_SHAPES, "rss": np.fmin(*rss), "status": status})
