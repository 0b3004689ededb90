"""The state-space model as an estimator."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd

from simtest.data.data_sets import DataSets
from simtest.data.doubts import Caution
from simtest.data.estimates import Estimates, Series
from simtest.data.quantities import BIOMASS, HARVEST_RATE
from simtest.dynamics.equilibrium.points import Target
from simtest.dynamics.equilibrium.pools import ProductionEquilibrium
from simtest.dynamics.forecast.outlook import Outlook
from simtest.dynamics.production import log_course, process_errors
from simtest.dynamics.states import States
from simtest.engine.arrays import Bools, Floats
from simtest.engine.newton import FINISHED
from simtest.engine.streams import Draws
from simtest.errors import InputError
from simtest.estimators.interface import Ending, Hold, ParametricEstimator, Remedy
from simtest.estimators.limits import LARGEST_LOG_ERROR
from simtest.estimators.priors import PriorTerm
from simtest.estimators.production.settings import Finding, Treatment, log_error, prior_tables
from simtest.estimators.search import (
    NO_CURVE,
    NO_SCALE,
    gather,
    has_scale,
    spare_observations,
    without_data,
)
from simtest.estimators.state_space import cautions
from simtest.estimators.state_space.arrays import CAPACITY, DEPLETION, PROCESS, RATE, SHAPE
from simtest.estimators.state_space.defaults import exact_indices
from simtest.estimators.state_space.kernels import StateSpaceOutput
from simtest.estimators.state_space.layout import PointLayout
from simtest.estimators.state_space.outlook import StateSpaceOutlook
from simtest.estimators.state_space.search import has_collapsed, report, search
from simtest.estimators.state_space.starts import starting_points
from simtest.estimators.state_space.unweighted import settle_unweighted, settle_unweighted_sigmas

_LEAST_OBSERVATIONS = 2  # beyond those that the catchabilities take


@dataclass(frozen=True)
class StateSpace(ParametricEstimator):
    """Its parameters are whatever is not fixed, in the order of `PointLayout`."""

    def fit(
        self, data: DataSets, *, start: Floats | None = None, hold: Hold | None = None
    ) -> Estimates:
        layout, names = self._layout(data), (BIOMASS.name, HARVEST_RATE.name)
        if self._lacking_observations(layout) > 0:
            size = len(layout.estimated)
            return without_data((len(data), len(data.years)), names, size, len(data.design))
        for _, problem in exact_indices(self.assumptions, data):
            raise InputError(f"observation_sigma: {problem}")
        starts = starting_points(layout, start)
        held = None if hold is None else layout.estimated[hold.parameter]
        if hold is not None:
            starts[:, :, held] = hold.values
        best, found = search(layout.arrays(held), starts)
        settle_unweighted(layout, best.points, found.log_biomass)
        with np.errstate(all="ignore"):  # a failed search may have ended anywhere
            biomass, error = np.exp(found.log_biomass[:, :-1]), np.sqrt(found.variance[:, :-1])
            error[~(error < LARGEST_LOG_ERROR)] = np.nan
            harvest = data.catch / biomass
            series = (Series(biomass, biomass * error), Series(harvest, harvest * error))
            predicted = layout.log_predicted(best.points, found.log_biomass)
        status = best.outcome.copy()
        is_loose = (status == FINISHED) & np.isnan(error).all(axis=1)
        status[is_loose] = NO_CURVE if has_scale(self.assumptions, data) else NO_SCALE
        quantities = dict(zip(names, series, strict=True))
        parameters = best.points[:, layout.estimated]
        return gather(status, quantities, found.objective, parameters, predicted)

    def parameter_names(self, data: DataSets) -> list[str]:
        layout = self._layout(data)
        return [layout.log_name(place) for place in layout.estimated]

    def fixed_parameters(self, data: DataSets) -> dict[str, float]:
        layout = self._layout(data)
        fixed = [at for at in range(PROCESS + 1) if at not in layout.estimated]
        return {layout.log_name(at): float(layout.fixed_point[at]) for at in fixed}

    def priors(self, data: DataSets) -> list[PriorTerm]:
        layout = self._layout(data)
        return [layout.on_parameters(term) for term in layout.terms]

    def objective(self, data: DataSets, parameters: Floats) -> Floats:
        return np.nan_to_num(self._at(data, parameters).objective, nan=np.inf)

    def log_predict(self, data: DataSets, parameters: Floats) -> Floats:
        return self.log_hindcast(data, np.ones(len(data.design), dtype=bool), parameters)

    def log_hindcast(self, data: DataSets, known: Bools, parameters: Floats) -> Floats:
        layout = self._layout(data)
        log_biomass = self._at(data.observations(known), parameters).log_biomass
        return layout.log_predicted(layout.points(parameters), log_biomass)

    def observation_sigmas(self, data: DataSets, parameters: Floats) -> Floats:
        layout = self._layout(data)
        sigmas = layout.sigmas(layout.points(parameters))
        if not layout.is_weighted.all():
            residuals = data.log_values - self.log_predict(data, parameters)
            settle_unweighted_sigmas(layout, sigmas, residuals)
        return sigmas

    def states(self, data: DataSets, parameters: Floats) -> States:
        found = self._at(data, parameters, chain=True)
        return States(found.log_biomass, found.chain[:, 0], found.chain[:, 1])

    def fresh_courses(self, data: DataSets, parameters: Floats, draws: Draws, each: int) -> Floats:
        own = np.repeat(np.arange(len(data)), each)
        fitted = self._at(data, parameters).log_biomass
        harvest = (data.catch * np.exp(-fitted[:, :-1]))[own]
        points = self._layout(data).points(parameters)[own]
        normals = draws.normal("bootstrap process", int(data.years[0]), len(data.years) + 1)
        errors = np.exp(points[:, [PROCESS]]) * normals
        errors[:, 0] += points[:, DEPLETION]
        course = log_course(self.equilibrium(data, parameters[own]), harvest, errors)
        return np.asarray(course - fitted[own])

    def is_degenerate(self, data: DataSets, parameters: Floats) -> Bools:
        layout = self._layout(data)
        return has_collapsed(layout.estimated, layout.points(parameters))

    def covariance(self, data: DataSets, parameters: Floats) -> Floats:
        return np.asarray(self.covariances(data, parameters[None])[0])

    def covariances(self, data: DataSets, parameters: Floats) -> Floats:
        estimated = self._layout(data).estimated
        whole = self._at(data, parameters, errors=True).covariance
        return np.ascontiguousarray(whole[:, estimated][:, :, estimated])

    def describe(self, data: DataSets, parameters: Floats) -> dict[str, float]:
        layout, described = self._layout(data), {}
        point = layout.points(parameters[None])[0]
        for place in layout.used:
            treatment = layout.places[place]
            if treatment.fixed is None:
                natural = np.expm1 if place == SHAPE else np.exp
                described[treatment.name] = float(natural(point[place]))
            elif place < layout.first_q:
                described[treatment.name] = treatment.fixed
        peak = self.equilibrium(data, parameters[None]).settle(Target("msy"))
        return described | {
            "initial_biomass": float(self.series_at(data, parameters[None])[BIOMASS.name][0, 0]),
            "biomass_msy": peak.biomass.item(),
            "msy": peak.catch.item(),
        }

    def equilibrium(self, data: DataSets, parameters: Floats) -> ProductionEquilibrium:
        logs = self._layout(data).points(parameters).T
        return ProductionEquilibrium(
            np.exp(logs[CAPACITY]), np.exp(logs[RATE]), np.expm1(logs[SHAPE])
        )

    def outlook(self, data: DataSets, fits: Estimates, year: int) -> Outlook:
        parameters = fits.parameters
        return StateSpaceOutlook(
            self.equilibrium(data, parameters),
            np.exp(self._at(data, parameters).log_biomass[:, year]),
            np.exp(2 * self._layout(data).points(parameters)[:, PROCESS]),
            cache(partial(self._with_curve, data, parameters, year)),
        )

    def _with_curve(self, data: DataSets, parameters: Floats, year: int) -> Floats:
        """The covariance of ln r, ln K, ln m and the log biomass of one of the last two years."""
        found, curve = self._at(data, parameters, errors=True), [RATE, CAPACITY, SHAPE]
        joint = np.empty((len(parameters), 4, 4))
        joint[:, :3, :3] = found.covariance[:, curve][:, :, curve]
        joint[:, 3, :3] = joint[:, :3, 3] = found.with_last[:, year - len(data.years) + 1, curve]
        joint[:, 3, 3] = found.variance[:, year]
        return joint

    def unfished(self, data: DataSets, parameters: Floats) -> Floats:
        """With the same first biomass and the same process errors."""
        curve, logs = self.equilibrium(data, parameters), self._at(data, parameters).log_biomass
        errors = process_errors(curve, logs, data.catch)
        return curve.unfished(np.exp(logs[:, 0]), len(data.years), errors)

    def series_at(self, data: DataSets, parameters: Floats) -> dict[str, Floats]:
        biomass = np.exp(self._at(data, parameters).log_biomass[:, :-1])
        return {BIOMASS.name: biomass, HARVEST_RATE.name: data.catch / biomass}

    def first_guesses(self, data: DataSets) -> Floats:
        layout = self._layout(data)
        if self._lacking_observations(layout) > 0:
            return super().first_guesses(data)
        return starting_points(layout)[:, 0][:, layout.estimated]

    def ending(self, data: DataSets) -> Ending:
        layout = self._layout(data)
        if (lacking := self._lacking_observations(layout)) > 0:
            return Ending(cause=f"This model needs at least {lacking} more.")
        best, found = search(layout.arrays(), starting_points(layout))
        cause = cautions.cause(layout, best.points[0], found.log_biomass[0])
        return Ending(float(best.objective[0]), cause)

    def remedies(self, data: DataSets) -> Iterator[Remedy]:
        return cautions.remedies(self._layout(data))

    def cautions(self, data: DataSets, parameters: Floats) -> Iterator[Caution]:
        layout = self._layout(data)
        point = layout.points(parameters[None])[0]
        return cautions.of_fit(layout, point, self._findings(data, parameters))

    def own_tables(self, data: DataSets, parameters: Floats) -> dict[str, pd.DataFrame]:
        logs = self._at(data, parameters[None]).log_biomass
        errors = process_errors(self.equilibrium(data, parameters[None]), logs, data.catch)[0]
        table = pd.DataFrame({"year": data.years, "process_error": errors})
        return prior_tables(self._findings(data, parameters)) | {"process_errors": table}

    def _findings(self, data: DataSets, parameters: Floats) -> list[Finding]:
        """Of every parameter but the catchabilities that have no prior, and of each ratio."""
        layout = self._layout(data)
        point = layout.points(parameters[None])[0]
        covariance = self._at(data, parameters[None], errors=True).covariance[0]
        terms = {term.parameter: term for term in layout.own_terms}
        found = [
            Finding(layout.places[at], terms.get(at), point[at], log_error(covariance[at, at]))
            for at in layout.used
            if at < layout.first_q or at in terms
        ]
        for term in layout.terms[len(terms) :]:
            slope = term.log_value(np.eye(len(point)))
            treatment = Treatment(term.name, term.prior, is_default=False)
            error = log_error(slope @ covariance @ slope)
            found.append(Finding(treatment, term, slope @ point, error))
        return found

    def _layout(self, data: DataSets) -> PointLayout:
        return PointLayout(self.assumptions, data)

    def _at(
        self, data: DataSets, parameters: Floats, *, errors: bool = False, chain: bool = False
    ) -> StateSpaceOutput:
        layout = self._layout(data)
        return report(layout.arrays(), layout.points(parameters), errors=errors, chain=chain)

    def _lacking_observations(self, layout: PointLayout) -> int:
        free = [at for at in layout.estimated if at < layout.first_q]
        needed = sum(layout.places[at].prior is None for at in free) + _LEAST_OBSERVATIONS
        return needed - spare_observations(self.assumptions, layout.data)
