"""SMPAR as an estimator: starting values, restarts, and a status for each fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates, Series
from simtest.dynamics.equilibrium.points import Equilibrium
from simtest.dynamics.forecast.outlook import Outlook
from simtest.engine.arrays import Bools, Floats, Ints
from simtest.engine.banded import dense_inverse
from simtest.engine.newton import FINISHED, Minima, minimiser
from simtest.estimators.interface import Ending, Hold, ParametricEstimator, Remedy, free_indices
from simtest.estimators.search import (
    gather,
    held,
    search_again,
    spare_observations,
    without_data,
)
from simtest.estimators.smpar import equilibrium, failures
from simtest.estimators.smpar.derivatives import newton_step
from simtest.estimators.smpar.layout import build_model, used_logits
from simtest.estimators.smpar.model import SmparArrays
from simtest.estimators.smpar.objective import evaluate, load
from simtest.estimators.smpar.report import ORDER, SmparOutput, report
from simtest.estimators.smpar.starts import ATTEMPTS, RESTARTS, starting_values

_minimise = minimiser(load, evaluate, newton_step)
_MAX_PASSES = 200
# A search that met this many indefinite Hessians may have slid into a poorer optimum.
_DOUBTFUL_TROUBLES = 2
# So may one that took this long.
_DOUBTFUL_PASSES = 40
# Where few year classes have a standard error of ln R below this, neighbours can trade places.
_LOOSE_RECRUITMENT, _FEW_KNOWN = 0.5, 0.4
# Recruitment this many sigmas from its mean, as after a collapse, strains the fit in rival ways.
_STRAINED_RECRUITMENT = 2.0


@dataclass(frozen=True)
class Smpar(ParametricEstimator):
    """SMPAR."""

    all_starts: bool = False  # whether to try every start, however well the first went

    def fit(
        self, data: DataSets, *, start: Floats | None = None, hold: Hold | None = None
    ) -> Estimates:
        if not spare_observations(self.assumptions, data) > 0:
            shape = (len(data), len(data.years))
            return without_data(shape, ORDER, len(self.parameter_names(data)), len(data.design))
        model = build_model(self.assumptions, data, hold)
        best, found = self._search(model, data, start, hold)
        status = failures.statuses(self.assumptions, best.outcome, found)
        return gather(
            status, self._series(found), found.objective, found.parameters, found.log_predicted
        )

    def _series(self, found: SmparOutput) -> dict[str, Series]:
        series = {name: found.series(name) for name in ORDER}
        assert self.assumptions.biology is not None
        if scale := self.assumptions.biology.spawning_scale:
            mature = series["spawning_biomass"]
            series["spawning_biomass"] = Series(scale * mature.estimate, scale * mature.se)
        return series

    def _search(
        self, model: SmparArrays, data: DataSets, start: Floats | None, hold: Hold | None
    ) -> tuple[Minima, SmparOutput]:
        def starts_for(searched: SmparArrays, rows: Ints, attempts: Sequence[int]) -> Floats:
            some = data if len(rows) == len(data) else data.rows(rows)
            starts = starting_values(
                self.assumptions, some, model.system.size, attempts, searched.steered
            )
            return held(starts, hold, rows)

        def minimise(searched: SmparArrays, rows: Ints, starts: Floats) -> Minima:
            found = _minimise(searched, rows, starts, _MAX_PASSES)
            return found._replace(points=found.points[:, : _point_size(model)])

        everyone = np.arange(len(data))
        if start is not None:
            best = minimise(model, everyone, held(_as_points(model, start), hold))
            return best, report(model, best.points)
        best = minimise(model, everyone, starts_for(model, everyone, [0])[0])
        tries_all = (best.passes > _DOUBTFUL_PASSES) | (self.all_starts or model.logits > 1)
        found, moved = report(model, best.points), np.zeros(len(data), dtype=bool)
        tries_all |= self._may_have_rivals(found)
        is_doubtful = tries_all | (best.troubles >= _DOUBTFUL_TROUBLES) | (model.logits > 0)
        # The last round is steered: slower, but it follows the narrow valley that very heavy
        # fishing or very exact data make.
        for searched, attempts in zip((model, model._replace(steered=True)), RESTARTS, strict=True):
            rows = np.flatnonzero((best.outcome != FINISHED) | is_doubtful)
            if len(rows):
                before = best.points[rows]
                search_again(
                    best, rows, starts_for(searched, rows, attempts), partial(minimise, searched)
                )
                moved[rows] |= (best.points[rows] != before).any(axis=1)
            is_doubtful = tries_all
        if len(rows := np.flatnonzero(moved)):
            found.put(rows, report(model, best.points[rows], rows))
        return best, found

    def _may_have_rivals(self, found: SmparOutput) -> Bools:
        """Which optima are of a kind that is seldom the only one, however smoothly it was found."""
        biology, recruits = self.assumptions.biology, found.series("recruitment")
        assert biology is not None
        years = recruits.se.shape[1]
        known = (recruits.se < _LOOSE_RECRUITMENT * recruits.estimate).sum(axis=1)
        return np.asarray(
            (known < _FEW_KNOWN * years)
            | (found.log_spread > _STRAINED_RECRUITMENT * biology.recruitment_sigma)
        )

    def parameter_names(self, data: DataSets) -> list[str]:
        return [
            "ln_initial_biomass",
            *(f"ln_recruitment_{year}" for year in data.years),
            *(f"logit_{name}" for name in used_logits(self.assumptions, data)),
            *(f"ln_q_{name}" for name in free_indices(self.assumptions, data)),
        ]

    def objective(self, data: DataSets, parameters: Floats) -> Floats:
        model = build_model(self.assumptions, data, concentrate=False)
        found = report(model, _as_points(model, parameters), objective_only=True)
        return np.nan_to_num(found.objective, nan=np.inf)

    def log_predict(self, data: DataSets, parameters: Floats) -> Floats:
        return self._at(data, parameters)[1].log_predicted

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

    def equilibrium(self, data: DataSets, parameters: Floats) -> Equilibrium:
        return equilibrium.equilibrium(self.assumptions, data, parameters)

    def outlook(self, data: DataSets, fits: Estimates, year: int) -> Outlook:
        return equilibrium.outlook(self.assumptions, data, fits, year)

    def unfished(self, data: DataSets, parameters: Floats) -> Floats:
        return equilibrium.unfished(self.assumptions, data, parameters)

    def series_at(self, data: DataSets, parameters: Floats) -> dict[str, Floats]:
        series = self._series(self._at(data, parameters)[1])
        return {name: own.estimate for name, own in series.items()}

    def first_guesses(self, data: DataSets) -> Floats:
        size = len(self.parameter_names(data))
        return starting_values(self.assumptions, data, size, range(ATTEMPTS))[:, 0]

    def ending(self, data: DataSets) -> Ending:
        if not spare_observations(self.assumptions, data) > 0:
            return Ending(cause="An index of unknown catchability needs two observations or more.")
        model = build_model(self.assumptions, data)
        best, found = self._search(model, data, None, None)
        return Ending(float(best.objective[0]), failures.cause(self.assumptions, data, found))

    def remedies(self, data: DataSets) -> Iterator[Remedy]:
        return failures.remedies(self.assumptions)

    def reweighted(
        self, data: DataSets, factors: Sequence[float]
    ) -> Iterator[tuple[str, float, Assumptions]]:
        base = self.assumptions.biology
        assert base is not None
        for factor in factors:
            biology = base.model_copy(
                update={"recruitment_weight": base.recruitment_weight * factor}
            )
            yield "recruitment", factor, self.assumptions.model_copy(update={"biology": biology})

    def _at(self, data: DataSets, parameters: Floats) -> tuple[SmparArrays, SmparOutput]:
        model = build_model(self.assumptions, data, concentrate=False)
        return model, report(model, _as_points(model, parameters))


def _point_size(model: SmparArrays) -> int:
    return model.system.size + model.years * model.steered


def _as_points(model: SmparArrays, parameters: Floats) -> Floats:
    """With room for what the kernels set themselves: the mean of ln R, and any intended biomass."""
    room = _point_size(model) - parameters.shape[1]
    return np.pad(parameters, ((0, 0), (0, room)), constant_values=np.nan)
