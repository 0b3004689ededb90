"""Synthetic surveys and catch reports of a true population."""

import numpy as np

from simtest.data.data_sets import DataSets
from simtest.data.noise import observation_draws
from simtest.engine.arrays import Floats
from simtest.engine.streams import Draws
from simtest.operating.interface import Population
from simtest.operating.observation.plan import SurveyPlan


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
