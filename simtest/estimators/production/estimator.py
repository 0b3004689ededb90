"""The production models as estimators: several starts, and the best optimum among them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from simtest.data.data_sets import DataSets
from simtest.data.doubts import Caution
from simtest.data.estimates import Estimates, Series
from simtest.data.priors import LognormalPrior
from simtest.dynamics.equilibrium.points import Target
from simtest.dynamics.equilibrium.pools import ProductionEquilibrium
from simtest.dynamics.forecast.outlook import Outlook
from simtest.dynamics.forecast.pools import pool_outlook
from simtest.engine.arrays import Floats, Ints, kernel_floats, kernel_ints
from simtest.engine.banded import dense_inverse, new_system
from simtest.engine.lanes import LaneArray
from simtest.engine.newton import FINISHED
from simtest.estimators.interface import (
    Ending,
    Hold,
    ParametricEstimator,
    Remedy,
    catchability_priors,
    free_indices,
)
from simtest.estimators.limits import LEAST_WEIGHT
from simtest.estimators.prior_kernels import prior_arrays
from simtest.estimators.priors import PriorTerm
from simtest.estimators.production import failures
from simtest.estimators.production.objective import (
    CAPACITY,
    RATE,
    SHAPE,
    YEARLY_ROWS,
    ProductionArrays,
)
from simtest.estimators.production.places import CURVE_KEYS, CurvePlaces
from simtest.estimators.production.report import ProductionOutput, fill_report
from simtest.estimators.production.search import search
from simtest.estimators.production.settings import (
    Finding,
    prior_tables,
    prior_warnings,
)
from simtest.estimators.production.starts import starting_points
from simtest.estimators.search import (
    NO_CURVE,
    NO_SCALE,
    gather,
    has_scale,
    held,
    spare_observations,
    without_data,
)


@dataclass(frozen=True)
class Production(ParametricEstimator):
    """A `shape` of None is estimated."""

    shape: float | None

    def fit(
        self, data: DataSets, *, start: Floats | None = None, hold: Hold | None = None
    ) -> Estimates:
        size = len(self.parameter_names(data))
        if self._lacking_observations(data) > 0:
            return without_data((len(data), len(data.years)), ("biomass",), size, len(data.design))
        if hold is not None:
            hold = Hold(self._curve.places(size)[hold.parameter], hold.values)
        model, order = self._model(data, hold, concentrate=True)
        if start is None:
            starts = starting_points(self._curve, data, model)
        else:
            starts = self._curve.points(start)[None]
        best = search(model, held(starts, hold))
        found = _report(model, order, best.points)
        status = best.outcome.copy()
        is_loose = (status == FINISHED) & np.isnan(found.se).all(axis=1)
        status[is_loose] = NO_CURVE if has_scale(self.assumptions, data) else NO_SCALE
        series = {"biomass": Series(found.biomass, found.se)}
        parameters = self._curve.parameters(best.points)
        return gather(
            status, series, found.objective, parameters, data.log_values - found.residuals
        )

    def parameter_names(self, data: DataSets) -> list[str]:
        shape = ["ln_shape"] if self.shape is None else []
        free = [f"ln_q_{name}" for name in free_indices(self.assumptions, data)]
        names = ["ln_r", "ln_K", "ln_initial_biomass", *shape, *free]
        return [name for place, name in enumerate(names) if place not in self._curve.left_out]

    def fixed_parameters(self, data: DataSets) -> dict[str, float]:
        found = {f"ln_{CURVE_KEYS[place]}": value for place, value in self._curve.fixed.items()}
        return found if self.shape is None else found | {"shape": self.shape}

    def priors(self, data: DataSets) -> list[PriorTerm]:
        position = self._curve.places(len(self.parameter_names(data))).index
        own = [
            term._replace(
                parameter=position(term.parameter),
                over=None if term.over is None else position(term.over),
            )
            for term in self._curve.priors()
        ]
        return [*own, *super().priors(data)]

    def objective(self, data: DataSets, parameters: Floats) -> Floats:
        return np.nan_to_num(self._at(data, parameters)[1].objective, nan=np.inf)

    def log_predict(self, data: DataSets, parameters: Floats) -> Floats:
        return data.log_values - self._at(data, parameters)[1].residuals

    def covariance(self, data: DataSets, parameters: Floats) -> Floats:
        inverse = dense_inverse(self._at(data, parameters[None])[0].system)
        return self._curve.parameters(self._curve.parameters(inverse).T)

    def describe(self, data: DataSets, parameters: Floats) -> dict[str, float]:
        names = [name.removeprefix("ln_") for name in self.parameter_names(data)]
        described = dict(zip(names, np.exp(parameters).tolist(), strict=True))
        described = {
            CURVE_KEYS[at]: self._curve.treatments[at].fixed or 0.0 for at in self._curve.fixed
        } | described
        depletion = self.assumptions.initial_depletion
        if isinstance(depletion, LognormalPrior):
            described["initial_depletion"] = described["initial_biomass"] / described["K"]
        elif depletion is not None:
            initial = depletion * described["K"]
            described |= {"initial_biomass": initial, "initial_depletion": depletion}
        described.setdefault("shape", self.shape or 0.0)
        peak = self.equilibrium(data, parameters[None]).settle(Target("msy"))
        described |= {"biomass_msy": peak.biomass.item(), "msy": peak.catch.item()}
        residuals = (data.log_values - self.log_predict(data, parameters[None]))[0]
        for name in np.unique(data.design.index[np.isnan(data.design.sigma)]):
            own = residuals[data.design.index == name]
            described[f"sigma_{name}"] = float(np.sqrt(np.mean(own**2)))
        return described

    def equilibrium(self, data: DataSets, parameters: Floats) -> ProductionEquilibrium:
        values = np.exp(self._curve.points(parameters)).T
        shape = values[SHAPE] if self.shape is None else np.array([self.shape])
        return ProductionEquilibrium(values[CAPACITY], values[RATE], shape)

    def outlook(self, data: DataSets, fits: Estimates, year: int) -> Outlook:
        curve, biomass = self.equilibrium(data, fits.parameters), fits.quantities["biomass"]
        return pool_outlook(curve, biomass.estimate, data.catch, year)

    def unfished(self, data: DataSets, parameters: Floats) -> Floats:
        first = self.series_at(data, parameters)["biomass"][:, 0]
        return self.equilibrium(data, parameters).unfished(first, len(data.years))

    def series_at(self, data: DataSets, parameters: Floats) -> dict[str, Floats]:
        return {"biomass": self._at(data, parameters)[1].biomass}

    def first_guesses(self, data: DataSets) -> Floats:
        starts = starting_points(self._curve, data, self._model(data)[0])
        return self._curve.parameters(starts[:, 0])

    def ending(self, data: DataSets) -> Ending:
        if (lacking := self._lacking_observations(data)) > 0:
            return Ending(cause=f"This model needs at least {lacking} more.")
        model, order = self._model(data, concentrate=True)
        best = search(model, starting_points(self._curve, data, model))
        found = _report(model, order, best.points)
        with np.errstate(over="ignore"):
            rate, capacity = np.exp(best.points[0, [RATE, CAPACITY]])
        cause = failures.cause_at(data, found.biomass[0], rate, capacity)
        return Ending(float(best.objective[0]), cause)

    def remedies(self, data: DataSets) -> Iterator[Remedy]:
        return failures.remedies(self.assumptions, self.shape, data)

    def cautions(self, data: DataSets, parameters: Floats) -> Iterator[Caution]:
        return prior_warnings(self._findings(data, parameters))

    def own_tables(self, data: DataSets, parameters: Floats) -> dict[str, pd.DataFrame]:
        findings = self._findings(data, parameters)
        return prior_tables(findings) if findings else {}

    def _findings(self, data: DataSets, parameters: Floats) -> list[Finding]:
        if not self._curve.is_stated:
            return []
        names, covariance = self.parameter_names(data), self.covariance(data, parameters)
        return self._curve.findings(names, self.describe(data, parameters), covariance)

    def _lacking_observations(self, data: DataSets) -> int:
        dynamic = len(self.parameter_names(data)) - len(free_indices(self.assumptions, data))
        return dynamic + 1 - spare_observations(self.assumptions, data)

    @cached_property
    def _curve(self) -> CurvePlaces:
        return CurvePlaces(self.assumptions, self.shape)

    def _at(self, data: DataSets, parameters: Floats) -> tuple[ProductionArrays, ProductionOutput]:
        model, order = self._model(data)
        return model, _report(model, order, self._curve.points(parameters))

    def _model(
        self, data: DataSets, hold: Hold | None = None, *, concentrate: bool = False
    ) -> tuple[ProductionArrays, Ints]:
        """The kernels' arrays, and the order in which they hold the observations."""
        order = np.argsort(data.design.index, kind="stable")
        design, years = data.design.select(order), len(data.years)
        names, index, counts = np.unique(design.index, return_inverse=True, return_counts=True)
        specs = [self.assumptions.indices[name] for name in names]
        free = free_indices(self.assumptions, data)
        dynamic = SHAPE + (self.shape is None)
        weight = np.maximum([spec.weight for spec in specs], LEAST_WEIGHT)
        sigma = np.nan_to_num(design.sigma, nan=1.0)
        fixed_log_q = np.log([spec.fixed_catchability or 1.0 for spec in specs])[index]
        priors = [*self._curve.priors(), *catchability_priors(self.assumptions, data, dynamic)]
        on_shape = next((term for term in priors if term.is_shape), None)
        constant = np.sum(weight[index] * np.log(sigma * np.sqrt(2 * np.pi)))
        constant += sum(term.constant for term in priors)
        depletion = self.assumptions.initial_depletion
        model = ProductionArrays(
            years=years,
            dynamic=dynamic,
            shape=float(self.shape or 0.0),
            is_tied=self._curve.is_tied,
            log_depletion=float(np.log(depletion)) if isinstance(depletion, float) else 0.0,
            fixed=kernel_ints(list(self._curve.fixed)),
            shape_precision=on_shape.prior.sigma**-2 if on_shape else 0.0,
            shape_medians=kernel_floats(on_shape.log_median(data) if on_shape else []),
            held=-1 if hold is None else hold.parameter,
            concentrate=concentrate,
            constant=float(constant),
            first_observation=kernel_ints([0, *np.cumsum(counts)]),
            offset=kernel_ints([dynamic + free.index(n) if n in free else -1 for n in names]),
            free_variance=weight * np.bincount(index, np.isnan(design.sigma)),
            year=kernel_ints(design.year - data.years[0]),
            time=design.times(0.0),
            precision=weight[index] / sigma**2,
            catches=kernel_floats(data.catch),
            log_values=kernel_floats(data.log_values[:, order] - fixed_log_q),
            targets=np.zeros(0) if hold is None else kernel_floats(hold.values),
            priors=prior_arrays([term for term in priors if not term.is_shape], data),
            yearly=LaneArray(YEARLY_ROWS, years + 1),
            observed=LaneArray(len(design) + 2),
            residuals=LaneArray(len(design)),
            inverse_variance=LaneArray(len(names)),
            slopes=LaneArray(years + 1, dynamic),
            gradient=LaneArray(SHAPE + 1),
            plain_passes=np.inf,
            passes=LaneArray(1),
            is_anchored=LaneArray(1),
            anchor=LaneArray(SHAPE),
            anchor_path=LaneArray(years + 1, SHAPE + 1),
            system=new_system(0, 0, dynamic + len(free)),
        )
        return model, order


def _report(model: ProductionArrays, order: Ints, points: Floats) -> ProductionOutput:
    count, shape = len(points), (len(points), model.years)
    found = ProductionOutput(
        np.empty(shape), np.empty(shape), np.empty((count, len(order))), np.empty(count)
    )
    fill_report(model, kernel_floats(points), LaneArray(model.system.size), found)
    return found._replace(residuals=found.residuals[:, np.argsort(order)])
