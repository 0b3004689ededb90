"""The projection: each year's quota rests on what is known by then, and changes what comes next."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simtest.engine.arrays import Bools, Floats
from simtest.engine.streams import Draws
from simtest.operating.observation.observer import Observer
from simtest.operating.population import Population
from simtest.policies.spec import Policy
from simtest.scenario.checks import TRUTH
from simtest.scenario.projection import Projection
from simtest.study.simulate.conditioning import World
from simtest.study.simulate.estimation import Assessor
from simtest.study.store.batch import DUE, USED, Batch, policy_key

# With no stock there are no data at first, so the truth informs this many years.
_YEARS_TO_GATHER_DATA = 15


def informed_after(world: World, projection: Projection, has_estimator: bool) -> int:
    """How many of the projection's first years the truth informs."""
    if projection.informed_after is not None:
        return projection.informed_after
    waits = has_estimator and world.fitted is None
    return min(_YEARS_TO_GATHER_DATA, projection.years - 1) if waits else 0


@dataclass(frozen=True)
class ClosedLoop:
    """One policy, applied to a batch of populations."""

    world: World
    projection: Projection
    policy: Policy
    assessors: Mapping[str, Assessor]

    def run(self, population: Population, observer: Observer, draws: Draws) -> Batch:
        """Live through the projection. Returns what was decided and caught, [replicate, year]."""
        projection, rule, first = self.projection, self.policy.rule(), self.world.past_years
        shape = (len(self.world.years), len(draws))
        quota, catch, capped, closed, failed, perceived, errors = np.full((7, *shape), np.nan)
        error, reasons = self._implementation_error(draws), Counter[str]()
        switch = first + informed_after(
            self.world, projection, projection.informed_by in self.assessors
        )
        # Before the first quota, "the last quota" is the last catch.
        allowed = np.full(
            len(draws), population.removal[:, first - 1] if first else rule.maintenance
        )
        for year in range(first, shape[0]):
            latest = year - population.quota_delay
            if year < switch or (year - switch) % projection.interval == 0:
                source = TRUTH if year < switch else projection.informed_by
                known = max(latest - projection.lag, 0)
                biomass, se = self._perceive(source, known, population, observer, draws, reasons)
                lost = ~np.isfinite(biomass)
                fallback: dict[str, Floats | float] = {
                    "last_quota": allowed,
                    "maintenance": rule.maintenance,
                    "no_catch": 0.0,
                }
                allowed = np.where(lost, fallback[projection.fallback], rule.quota(biomass))
                is_closed = np.where(lost, allowed <= rule.maintenance, rule.closed(biomass))
                if year >= switch:
                    failed[year] = lost
                if self.policy.catch is not None or self.policy.fishing_mortality is not None:
                    anything = np.ones(len(draws))  # a constant needs no assessment
                    allowed, is_closed = rule.quota(anything), rule.closed(anything)
            perceived[year], errors[year], closed[year] = biomass, se, is_closed
            quota[year], catch[year], capped[year] = self._fish(
                population, year, allowed, error[year - first]
            )
        series = {"quota": quota, "catch": catch, "capped": capped, "closed": closed}
        series |= {"failed": failed, "perceived": perceived}
        arrays = {policy_key(name): table[first:].T for name, table in series.items()}
        if projection.informed_by != TRUTH:
            # Filed under the year whose spawning biomass the figure stood for.
            for part, table in (("estimate", perceived), ("se", errors)):
                used = np.vstack([np.full((switch, len(draws)), np.nan), table[switch:]])
                arrays[USED, "spawning_biomass", part] = np.roll(
                    used, -population.quota_delay, axis=0
                ).T
            arrays[DUE] = (
                np.roll(np.arange(shape[0]) >= switch, -population.quota_delay)[None] * 1.0
            )
        return Batch(arrays, loop_failures=dict(reasons))

    def _fish(
        self, population: Population, year: int, quota: Floats, error: Floats
    ) -> tuple[Floats, Floats, Bools]:
        """Take a year's catch; return the quota, the catch landed, and where F met its cap."""
        limit, per_catch = (
            self.projection.max_fishing_mortality,
            self.policy.rule().removal_per_catch,
        )
        if self.policy.fishing_mortality is not None:
            population.fish(year, self.policy.fishing_mortality * error, False, limit)
            catch = population.removal[:, year] / per_catch
            is_short = (
                population.fishing[:, year] < (1 - 1e-9) * self.policy.fishing_mortality * error
            )
            return catch / error, catch, is_short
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
            first = int(self.world.years[self.world.past_years])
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
    ) -> tuple[Floats, Floats | float]:
        """A year's spawning biomass as `source` has it, and its standard error.

        Where it fails the value is NaN, and the reason is counted in `reasons`.
        """
        if source == TRUTH:
            return population.spawning_biomass(year), np.nan
        data = observer.data_through(year)
        if source in self.assessors:
            fits = self.assessors[source].fit(data, draws)
            biomass = fits.quantities["biomass"]
            spawning = fits.quantities.get("spawning_biomass", biomass)
            gives_spawning = ~np.isnan(spawning.estimate[:, -1])
            estimate = np.where(gives_spawning, spawning.estimate[:, -1], biomass.estimate[:, -1])
            causes = ("it gave no biomass for the last year", *fits.reasons[1:])
            reasons.update(causes[code] for code in fits.status[~np.isfinite(estimate)])
            return estimate, np.where(gives_spawning, spawning.se[:, -1], biomass.se[:, -1])
        own = np.flatnonzero(data.design.index == source)
        if len(own) == 0:
            reasons["no observation yet"] += len(draws)
            return np.full(len(draws), np.nan), np.nan
        newest = own[data.design.year[own] == data.design.year[own[-1]]]
        log_index = sum(data.log_values[:, column] for column in newest) / len(newest)
        return np.exp(log_index + self._log_calibration(source)), np.nan

    def _log_calibration(self, index: str) -> float:
        """ln(spawning biomass / index), on average over the fit to the real data."""
        fitted = self.world.fitted
        if fitted is None:
            return -float(np.log(self.world.catchability[index]))
        data = fitted.stock.data
        own = data.design.index == index
        spawning = fitted.spawning_biomass[data.design.year[own] - data.years[0]]
        return float(np.mean(np.log(spawning) - fitted.log_predicted[own]))
