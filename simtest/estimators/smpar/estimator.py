"""SMPAR as an estimator: starting values, restarts, and a status for each fit."""

from dataclasses import dataclass

import numpy as np

from simtest.engine.arrays import Floats, Ints
from simtest.engine.banded import dense_inverse
from simtest.engine.newton import FINISHED, Minima, minimiser
from simtest.estimators.interface import QUANTITIES, Estimates, Hold, Series, free_indices
from simtest.estimators.limits import LARGEST_LOG_ERROR
from simtest.estimators.search import NO_SCALE, gather, held, search_again, without_data
from simtest.estimators.smpar.derivatives import newton_step
from simtest.estimators.smpar.layout import build_model, used_logits
from simtest.estimators.smpar.model import Model
from simtest.estimators.smpar.objective import evaluate, load
from simtest.estimators.smpar.report import ORDER, Report, report
from simtest.estimators.smpar.starts import RESTARTS, starting_values
from simtest.inputs.stock import DataSets
from simtest.inputs.stock_spec import Assumptions

_minimise = minimiser(load, evaluate, newton_step)
_MAX_PASSES = 150
TROUBLE = 2


@dataclass(frozen=True)
class Smpar:
    """See `ParametricEstimator`."""

    assumptions: Assumptions

    def fit(
        self, data: DataSets, *, start: Floats | None = None, hold: Hold | None = None
    ) -> Estimates:
        if len(data.design) <= len(free_indices(self.assumptions, data)):
            shape = (len(data), len(data.years))
            return without_data(
                shape, QUANTITIES, len(self.parameter_names(data)), len(data.design)
            )
        model = build_model(self.assumptions, data, hold)
        best = self._search(model, data, start, hold)
        found = report(model, best.points)
        status = best.outcome.copy()
        status[(status == FINISHED) & ~(found.scale_error < LARGEST_LOG_ERROR)] = NO_SCALE
        parameters = np.ascontiguousarray(best.points[:, :-1])
        series = {
            name: Series(found.estimate[ORDER.index(name)], found.se[ORDER.index(name)])
            for name in QUANTITIES
        }
        return gather(
            status, series, found.objective, parameters, data.log_values - found.residuals
        )

    def _search(
        self, model: Model, data: DataSets, start: Floats | None, hold: Hold | None
    ) -> Minima:
        def minimise(rows: Ints, starts: Floats) -> Minima:
            return _minimise(model, rows, starts, _MAX_PASSES)

        everyone = np.arange(len(data))
        if start is not None:
            return minimise(everyone, held(_with_mean(start), hold))
        best = minimise(
            everyone, held(starting_values(self.assumptions, data, model.system.size, [0])[0], hold)
        )
        doubtful = np.flatnonzero((best.outcome != FINISHED) | (best.troubles >= TROUBLE))
        for attempts in RESTARTS:
            if len(doubtful) == 0:
                break
            starts = starting_values(
                self.assumptions, data.rows(doubtful), model.system.size, attempts
            )
            search_again(best, doubtful, held(starts, hold, doubtful), minimise)
            doubtful = np.flatnonzero(best.outcome != FINISHED)
        return best

    def parameter_names(self, data: DataSets) -> list[str]:
        return [
            "ln_initial_biomass",
            *(f"ln_recruitment_{year}" for year in data.years),
            *(f"logit_{name}" for name in used_logits(self.assumptions, data)),
            *(f"ln_q_{name}" for name in free_indices(self.assumptions, data)),
        ]

    def objective(self, data: DataSets, parameters: Floats) -> Floats:
        return np.nan_to_num(self._at(data, parameters)[1].objective, nan=np.inf)

    def log_predict(self, data: DataSets, parameters: Floats) -> Floats:
        return data.log_values - self._at(data, parameters)[1].residuals

    def covariance(self, data: DataSets, parameters: Floats) -> Floats:
        model, _ = self._at(data, parameters[None])
        jacobian = np.eye(len(parameters), model.system.size)  # from x to the parameters
        years = np.arange(model.years)
        jacobian[1 + years, 1 + years] = model.recruitment_gradient[:, 0, 0]
        jacobian[1 + years, years] = model.recruitment_gradient[:, 1, 0]
        return jacobian @ dense_inverse(model.system) @ jacobian.T

    def describe(self, data: DataSets, parameters: Floats) -> dict[str, float]:
        described = {"mean_recruitment": float(np.exp(parameters[1 : 1 + len(data.years)].mean()))}
        for name, value in zip(self.parameter_names(data), parameters, strict=True):
            scale, plain = name.split("_", 1)
            described[plain] = float(np.exp(value) if scale == "ln" else 1 / (1 + np.exp(-value)))
        return described

    def _at(self, data: DataSets, parameters: Floats) -> tuple[Model, Report]:
        model = build_model(self.assumptions, data, concentrate=False)
        return model, report(model, _with_mean(parameters))


def _with_mean(parameters: Floats) -> Floats:
    """Room for the last unknown, the mean of ln R, which the kernels set themselves."""
    return np.pad(parameters, ((0, 0), (0, 1)))
