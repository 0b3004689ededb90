"""Synthetic surveys and catch reports of a true population."""

from dataclasses import dataclass

import numpy as np

from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws
from simtest.inputs.assumed import observed_indices
from simtest.inputs.operating_spec import IndexObservation, Observation
from simtest.inputs.scenario import Case
from simtest.inputs.stock import DataSets, Design
from simtest.operating.noise import observation_draws
from simtest.operating.population import FittedStock, Population


@dataclass(frozen=True)
class SurveyPlan:
    """Every observation that a case will make. The design's sigma is the one estimators assume."""

    design: Design
    true_sigma: Floats
    faults: dict[str, IndexObservation]
    spec: Observation
    first_year: dict[str, int]  # of each index, from which its catchability drifts
    past_years: int


def plan_surveys(case: Case, fitted: FittedStock | None, years: Ints) -> SurveyPlan:
    """The real observations, then the future ones, less those that the scenario stops."""
    spec, projection, faults = case.spec.observation, case.spec.projection, observed_indices(case)
    past = 0 if fitted is None else len(fitted.stock.data.years)
    parts: list[tuple[Ints, Floats, Floats, Floats, list[str]]] = []
    first_year = {}
    for name, fault in faults.items():
        year, time, nominal, residual = _real_observations(fitted, name)
        if fitted is not None and len(year) == 0:
            continue
        if projection is not None and (projection.indices is None or name in projection.indices):
            # It goes on as in its latest year, with its median CV.
            times = time[year == year[-1]] if len(year) else np.zeros(1)
            median = np.median(nominal) if len(year) else np.nan
            year = np.concatenate([year, np.repeat(years[past:], len(times))])
            time = np.concatenate([time, np.tile(times, len(years) - past)])
            nominal = np.concatenate([nominal, np.full(len(year) - len(nominal), median)])
        if len(year) == 0:
            continue
        first_year[name] = int(year[0])
        true, assumed = _sigmas(case, name, fault, nominal, residual)
        keep = ((year - year[0]) % fault.every == 0) & (year <= (fault.last_year or year[-1]))
        parts.append((year[keep], time[keep], true[keep], assumed[keep], [name] * int(keep.sum())))
    year, time, true, assumed, index = (
        np.concatenate(
            [np.asarray(part[column], dtype=kind) for part in parts] or [np.empty(0, kind)]
        )
        for column, kind in enumerate((np.int64, float, float, float, str))
    )
    order = np.lexsort((index, np.nan_to_num(time), year))
    design = Design(index, year, time, assumed).select(order)
    faults = {name: fault for name, fault in faults.items() if name in design.index}
    return SurveyPlan(design, true[order], faults, spec, first_year, past)


def _real_observations(
    fitted: FittedStock | None, index: str
) -> tuple[Ints, Floats, Floats, float]:
    """An index's years, times, sigmas, and root mean square log residual."""
    if fitted is None or index not in fitted.stock.data.design.index:
        return np.empty(0, np.int64), np.empty(0), np.empty(0), np.nan
    data = fitted.stock.data
    own = data.design.index == index
    residual = float(np.sqrt(np.mean((data.log_values[0] - fitted.log_predicted)[own] ** 2)))
    return data.design.year[own], data.design.time[own], data.design.sigma[own], residual


def _sigmas(
    case: Case, name: str, fault: IndexObservation, nominal: Floats, residual: float
) -> tuple[Floats, Floats]:
    """The true and the assumed sigma of each observation of an index."""
    spec = case.spec.observation
    source = spec.sigma if fault.sigma is None else fault.sigma
    true = (
        nominal
        if source == "nominal"
        else np.full(len(nominal), residual if source == "residuals" else source)
    )
    if np.isnan(true).any():
        raise case.error("observation.sigma", f'{name} has no CVs, so it cannot be "nominal".')
    assumed = fault.assumed_sigma or spec.assumed_sigma
    if assumed == "true" and not true.all():
        raise case.error("observation.assumed_sigma", f"a sigma of 0 cannot be assumed ({name}).")
    if isinstance(assumed, str):
        return true, true if assumed == "true" else nominal
    return true, np.full(len(nominal), assumed)


class Observer:
    """Observes a batch of populations, as far as they have been simulated."""

    def __init__(
        self, plan: SurveyPlan, population: Population, draws: Draws, removal_per_catch: float
    ) -> None:
        self._plan, self._population, self._seen = plan, population, 0
        # Each starts as its error, and gets its signal when its year has come.
        self._log_values = np.empty((len(plan.design), len(draws)))
        self._anchor = {}
        for name, fault in plan.faults.items():
            self._log_values[plan.design.index == name] = _errors(plan, name, draws).T
            if fault.hyperstability != 1:
                self._anchor[name] = (1 - fault.hyperstability) * self._typical(name)
        years, reports = population.years, plan.spec.catch
        self._reported = np.ones((1, len(years)))
        self._reported[:, plan.past_years :] /= removal_per_catch
        misreported = years >= (reports.from_year or years[0])
        self._reported[:, misreported] *= reports.multiplier
        if reports.sigma > 0:
            noise = reports.sigma * draws.normal("catch report", int(years[0]), len(years))
            noise -= reports.sigma**2 / 2 if plan.spec.centre == "mean" else 0.0
            self._reported = self._reported * np.exp(noise * misreported)

    def data_through(self, year: int) -> DataSets:
        """All that has been reported up to a year, given by its position."""
        population, design = self._population, self._plan.design
        known = int(np.searchsorted(design.year, population.years[year], side="right"))
        for name in dict.fromkeys(design.index[self._seen : known].tolist()):
            new = self._seen + np.flatnonzero(design.index[self._seen : known] == name)
            signal = population.log_index(
                name, design.year[new] - population.years[0], design.time[new]
            )
            if name in self._anchor:
                signal = self._plan.faults[name].hyperstability * signal + self._anchor[name]
            self._log_values[new] += signal.T
        self._seen, span = max(known, self._seen), slice(year + 1)
        return DataSets(
            population.years[span],
            population.removal[:, span] * self._reported[:, span],
            {name: table[:, span] for name, table in population.covariates.items()},
            design.select(np.arange(known)),
            self._log_values[:known].T,
        )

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


def _errors(plan: SurveyPlan, name: str, draws: Draws) -> Floats:
    """An index's log errors, drift included, [replicate, its observation]."""
    fault, design = plan.faults[name], plan.design
    own = design.index == name
    sigma = plan.true_sigma[own]
    if fault.outlier_probability > 0:
        chance = observation_draws(draws, "outlier", design, name, uniform=True)
        sigma = sigma * np.where(chance < fault.outlier_probability, fault.outlier_scale, 1.0)
    errors = sigma * observation_draws(
        draws, "survey", design, name, autocorrelation=fault.autocorrelation
    )
    if plan.spec.centre == "mean":
        errors -= sigma**2 / 2
    if fault.catchability_drift:
        errors += np.log1p(fault.catchability_drift) * (design.year[own] - plan.first_year[name])
    return np.asarray(errors)
