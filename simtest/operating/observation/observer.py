"""Synthetic surveys and catch reports of a true population."""

from typing import cast

import numpy as np

from simtest.data.data_sets import DataSets
from simtest.data.noise import observation_draws
from simtest.engine.arrays import Bools, Floats, Ints
from simtest.engine.streams import Draws
from simtest.operating.interface import AgedPopulation, Population
from simtest.operating.observation.compositions import Sampler
from simtest.operating.observation.plan import SurveyPlan


class Observer:
    """Observes a batch of populations, as far as they have been simulated."""

    def __init__(
        self,
        plan: SurveyPlan,
        population: Population,
        draws: Draws,
        removal_per_catch: float,
        *,
        with_ages: bool = True,
    ) -> None:
        self._plan, self._population = plan, population
        self._seen = dict.fromkeys(plan.faults, 0)  # the observations that have their signal
        self._own = {name: np.flatnonzero(plan.design.index == name) for name in plan.faults}
        # Each starts as its error, and gets its signal when its year has come.
        self._log_values = np.empty((len(plan.design), len(draws)))
        self._anchor = {}
        for name, fault in plan.faults.items():
            self._log_values[plan.design.index == name] = _errors(plan, name, draws).T
            if fault.hyperstability != 1:
                self._anchor[name] = (1 - fault.hyperstability) * self._typical(name)
        if plan.real is not None:
            self._use_real_surveys(plan.real.data)
        # A lone fleet's catch is the whole catch, under the name None.
        reporting = plan.fleets if len(plan.fleets) > 1 else (None,)
        self._reported = {
            fleet: _reported(plan, population.years, draws, removal_per_catch, fleet)
            for fleet in reporting
        }
        self._aged = cast(AgedPopulation, population)
        self._sampler = Sampler(plan.samples if with_ages else {}, self._aged, draws)

    def note_closure(self, year: int, closed: Bools) -> None:
        """Where the fishery is closed in a year, its own indices have NaN, and no ages."""
        design, year = self._plan.design, int(self._population.years[year])
        for name, fault in self._plan.faults.items():
            if fault.stops_when_closed and year >= self._plan.fault_years[name]:
                own = self._own[name]
                self._log_values[np.ix_(own[design.year[own] == year], closed)] = np.nan
                self._sampler.cancel(name, year, closed)

    def past_catches(self) -> Floats:
        """The reported catch of all fleets, [replicate, year before the projection]."""
        past = slice(self._plan.past_years)
        return np.asarray(sum(self._catch(fleet, past) for fleet in self._reported))

    def data_through(self, year: int, index: str | None = None) -> DataSets:
        """All that has been reported up to a year, given by its position; or of one index."""
        population, design = self._population, self._plan.design
        known = int(np.searchsorted(design.year, population.years[year], side="right"))
        for name, own in self._own.items():
            new = own[self._seen[name] : np.searchsorted(own, known)]
            if index not in (None, name) or not len(new):
                continue
            self._seen[name] += len(new)
            signal = population.log_index(
                name, design.year[new] - population.years[0], design.time[new]
            )
            if name in self._anchor:
                bent = self._plan.faults[name].hyperstability * signal + self._anchor[name]
                signal = np.where(design.year[new] >= self._plan.fault_years[name], bent, signal)
            for row, values in zip(new, signal.T, strict=True):  # `[new] +=` would copy twice
                self._log_values[row] += values
        span, kept = slice(year + 1), np.arange(known)
        if index is not None:
            kept = np.flatnonzero(design.index[:known] == index)
        catches = {fleet: self._catch(fleet, span) for fleet in self._reported}
        catch = catches[None] if None in catches else np.asarray(sum(catches.values()))
        return DataSets(
            population.years[span],
            catch,
            {name: table[:, span] for name, table in population.covariates.items()},
            design.select(kept),
            self._log_values[slice(known) if index is None else kept].T,
            fleet_catch={fleet: catches.get(fleet, catch) for fleet in self._plan.fleets},
            compositions=self._sampler.through(int(population.years[year])),
        )

    def _catch(self, fleet: str | None, span: slice) -> Floats:
        removal = self._population.removal if fleet is None else self._aged.fleet_removal[fleet]
        catch = removal[:, span] * self._reported[fleet][:, span]
        if self._plan.real is not None:
            real = self._plan.real.data
            given = real.catch if fleet is None else real.fleet_catch[fleet]
            catch[:, : self._plan.past_years] = given[:, span]
        return catch

    def _use_real_surveys(self, real: DataSets) -> None:
        design = self._plan.design
        for name in self._plan.faults:
            past = np.flatnonzero(design.index[: len(real.design)] == name)
            self._seen[name] = len(past)
            own = real.observations(real.design.index == name)
            as_planned = np.lexsort((np.nan_to_num(own.design.time), own.design.year))
            self._log_values[past] = own.log_values[:, as_planned].T

    def _typical(self, name: str) -> Floats:
        """The mean log of an index over its observations in the fitted years, or else at first."""
        design, years = self._plan.design, self._population.years
        own = (design.index == name) & (design.year < years[0] + self._plan.past_years)
        at, times = (
            (design.year[own] - years[0], design.time[own])
            if own.any()
            else (np.zeros(1, np.int64), np.zeros(1))
        )
        levels = np.ascontiguousarray(self._population.log_index(name, at, times))
        return np.asarray(levels.mean(axis=1, keepdims=True))


def _reported(
    plan: SurveyPlan, years: Ints, draws: Draws, removal_per_catch: float, fleet: str | None
) -> Floats:
    """The reported catch over the removal, [replicate, year]."""
    reports, reported = plan.spec.catch, np.ones((1, len(years)))
    reported[:, plan.past_years :] /= removal_per_catch
    if fleet is not None and fleet not in (reports.fleets or plan.fleets):
        return reported
    misreported = years >= (reports.from_year or years[0])
    if plan.real is not None:
        misreported[: plan.past_years] = False
    reported[:, misreported] *= reports.multiplier
    if reports.sigma == 0:
        return reported
    kind = "catch report" if fleet is None else f"catch report {fleet}"
    noise = reports.sigma * draws.normal(kind, int(years[0]), len(years))
    noise -= reports.sigma**2 / 2 if plan.spec.centre == "mean" else 0.0
    return np.asarray(reported * np.exp(noise * misreported))


def _errors(plan: SurveyPlan, name: str, draws: Draws) -> Floats:
    """An index's log errors, drift included, [replicate, its observation]."""
    fault, design, is_faulty = plan.faults[name], plan.design, plan.is_faulty(name)
    own = design.index == name
    sigma, years = plan.true_sigma[own], design.year[own]
    if fault.outlier_probability > 0:
        chance = observation_draws(draws, "outlier", design, name, uniform=True)
        is_outlier = is_faulty & (chance < fault.outlier_probability)
        sigma = sigma * np.where(is_outlier, fault.outlier_scale, 1.0)
    normals = observation_draws(
        draws, "survey", design, name, autocorrelation=fault.autocorrelation
    )
    if fault.autocorrelation and not is_faulty.all():
        normals = np.where(is_faulty, normals, observation_draws(draws, "survey", design, name))
    errors = sigma * normals
    if plan.spec.centre == "mean":
        errors -= sigma**2 / 2
    if fault.catchability_drift:
        errors += np.log1p(fault.catchability_drift) * np.maximum(years - plan.fault_years[name], 0)
    return np.asarray(errors)
