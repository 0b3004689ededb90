"""The projection: each year's quota rests on what is known by then, and changes what comes next."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simtest.data.estimates import Estimates
from simtest.data.quantities import BIOMASS, SPAWNING_BIOMASS
from simtest.engine.arrays import Bools, Floats
from simtest.engine.streams import Draws
from simtest.operating.interface import Population
from simtest.operating.observation.observer import Observer
from simtest.policies.interface import Advice, HarvestRule, Knowledge
from simtest.policies.spec import PolicySpec
from simtest.scenario.projection import TRUTH, Projection
from simtest.study.simulate.conditioning import OperatingModel
from simtest.study.simulate.estimation import EstimationModel
from simtest.study.store.batch import DUE, USED, Batch, policy_key


class _Perception(NamedTuple):
    """A year's spawning biomass as some source has it; NaN where that failed."""

    biomass: Floats
    se: Floats | float = np.nan
    estimates: Estimates | None = None


@dataclass(frozen=True)
class ClosedLoop:
    """One policy, applied to a batch of populations."""

    operating: OperatingModel
    projection: Projection
    policy: PolicySpec
    estimators: Mapping[str, EstimationModel]

    def run(self, population: Population, observer: Observer, draws: Draws) -> Batch:
        """Live through the projection. Returns what was decided and caught, [replicate, year]."""
        projection, rule, truth = self.projection, self.policy.build(), self.operating.truth
        first, shape = truth.past_years, (len(truth.years), len(draws))
        quota, catch, capped, closed, failed, perceived, errors = np.full((7, *shape), np.nan)
        error, reasons = self._implementation_error(draws), Counter[str]()
        switch = first + self.projection.first_years_by_truth(
            has_data=first > 0, by_estimator=projection.informed_by in self.estimators
        )
        last = np.full(len(draws), self._last_catch(population) if first else rule.maintenance)
        for year in range(first, shape[0]):
            if year < switch or (year - switch) % projection.interval == 0:
                source = TRUTH if year < switch else projection.informed_by
                latest = max(year - population.quota_delay - projection.lag, 0)
                seen = self._perceive(source, latest, population, observer, draws, reasons)
                known = Knowledge(
                    year=int(truth.years[year]),
                    spawning_biomass=seen.biomass,
                    last_quota=last,
                    quotas=quota[first:year].T,
                    data=observer.data_through(latest) if rule.reads_data else None,
                    estimates=seen.estimates,
                )
                advice = self._advise(rule, known)
                if year >= switch:
                    failed[year] = np.isnan(seen.biomass)
            perceived[year], errors[year], closed[year] = seen.biomass, seen.se, advice.closed
            quota[year], catch[year], capped[year] = self._fish(
                population, year, advice, error[year - first]
            )
            last = quota[year]
        series = {"quota": quota, "catch": catch, "capped": capped, "closed": closed}
        series |= {"failed": failed, "perceived": perceived}
        arrays = {policy_key(name): table[first:].T for name, table in series.items()}
        if projection.informed_by != TRUTH:
            # Filed under the year whose spawning biomass the figure stood for.
            delay = population.quota_delay
            for part, table in (("estimate", perceived), ("se", errors)):
                used = np.vstack([np.full((switch, len(draws)), np.nan), table[switch:]])
                arrays[USED, SPAWNING_BIOMASS.name, part] = np.roll(used, -delay, axis=0).T
            arrays[DUE] = np.roll(np.arange(shape[0]) >= switch, -delay)[None].astype(float)
        return Batch(arrays, loop_failures=dict(reasons))

    def _last_catch(self, population: Population) -> Floats:
        plan = self.operating.surveys
        catches = population.removal if plan.real is None else plan.real.data.catch
        return np.asarray(catches[:, plan.past_years - 1])

    def _advise(self, rule: HarvestRule, known: Knowledge) -> Advice:
        """The rule's advice, with the fallback wherever it has none."""
        advice = rule.advise(known)
        lost = np.isnan(advice.target)
        if not lost.any():
            return advice
        quotas: dict[str, Floats | float] = {
            "last_quota": known.last_quota,
            "maintenance": rule.maintenance,
            "no_catch": 0.0,
        }
        instead = rule.fall_back(np.full(len(lost), quotas[self.projection.fallback]))
        return advice._replace(
            target=np.where(lost, instead.target, advice.target),
            closed=np.where(lost, instead.closed, advice.closed),
        )

    def _fish(
        self, population: Population, year: int, advice: Advice, error: Floats
    ) -> tuple[Floats, Floats, Bools]:
        """Take a year's catch; return the quota, the catch landed, and where F met its cap."""
        limit, per_catch = self.projection.max_fishing_mortality, self.policy.removal_per_catch
        quota = advice.target
        if advice.is_fishing_mortality:
            population.fish(year, advice.target, False, limit)
            quota = population.removal[:, year] / per_catch
            is_short = population.fishing[:, year] < (1 - 1e-9) * advice.target
            if (error == 1).all():
                return quota, quota, is_short
            # The error is on the catch, as under any rule, so the year is fished again.
            quota, catch, is_capped = self._fish(
                population, year, Advice(quota, advice.closed), error
            )
            return quota, catch, is_capped | is_short
        wanted = quota * error * per_catch
        population.fish(year, wanted, True, limit)
        taken = population.removal[:, year]
        # A quota that was met is reported as itself, with no rounding on the way there and back.
        return quota, np.where(taken == wanted, quota * error, taken / per_catch), taken < wanted

    def _implementation_error(self, draws: Draws) -> Floats:
        """Catch over quota, [year of the projection, replicate]; its mean is the multiplier."""
        projection, sigma = self.projection, self.projection.implementation_sigma
        error = np.full((projection.years, len(draws)), projection.implementation_multiplier)
        if sigma > 0:
            first = int(self.operating.truth.years[-projection.years])
            error *= np.exp(
                sigma * draws.normal("implementation", first, projection.years).T - sigma**2 / 2
            )
        return error

    def _perceive(
        self,
        source: str,
        year: int,
        population: Population,
        observer: Observer,
        draws: Draws,
        reasons: Counter[str],
    ) -> _Perception:
        """Where `source` fails, the reason is counted in `reasons`."""
        if source == TRUTH:
            # A copy: the rule must not reach the population through it.
            return _Perception(np.full(len(draws), population.spawning_biomass(year)))
        data = observer.data_through(year)
        if source in self.estimators:
            model, plan = self.estimators[source], self.operating.surveys
            is_real = plan.real is not None and year < plan.past_years
            fits = model.fit_real(data, draws) if is_real else model.fit(data, draws)
            return _last_biomass(fits, reasons)
        own = np.flatnonzero(data.design.index == source)
        if len(own) == 0:
            reasons["no observation yet"] += len(draws)
            return _Perception(np.full(len(draws), np.nan))
        newest = own[data.design.year[own] == data.design.year[own[-1]]]
        log_index = sum(data.log_values[:, column] for column in newest) / len(newest)
        return _Perception(np.exp(log_index + self.operating.log_calibration(source)))


def _last_biomass(fits: Estimates, reasons: Counter[str]) -> _Perception:
    """The last year's spawning biomass, or else its biomass."""
    biomass, se = np.full((2, len(fits.status)), np.nan)
    for quantity in (BIOMASS, SPAWNING_BIOMASS):
        if (series := fits.quantities.get(quantity.name)) is not None:
            given = np.isfinite(series.estimate[:, -1])
            biomass[given], se[given] = series.estimate[given, -1], series.se[given, -1]
    causes = ("it gave no biomass for the last year", *fits.reasons[1:])
    reasons.update(causes[code] for code in fits.status[np.isnan(biomass)])
    return _Perception(biomass, se, fits)
