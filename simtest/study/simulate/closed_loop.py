"""The projection: each year's quota rests on what is known by then, and changes what comes next."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from simtest.data.data_sets import DataSets
from simtest.data.quantities import SPAWNING_BIOMASS
from simtest.engine.arrays import Bools, Floats
from simtest.engine.streams import Draws
from simtest.operating.interface import Population
from simtest.operating.observation.observer import Observer
from simtest.policies.bounds import bounded, is_bounded
from simtest.policies.interface import Advice, HarvestRule, Knowledge
from simtest.policies.spec import CATCH
from simtest.scenario.projection import TRUTH, Projection
from simtest.study.simulate.conditioning import OperatingModel
from simtest.study.simulate.estimation import EstimationModel
from simtest.study.simulate.information import (
    Perception,
    by_fits,
    by_index,
    by_truth,
    carried,
    delayed,
    with_assumed_catches,
)
from simtest.study.simulate.manager import Manager
from simtest.study.store.batch import DUE, USED, Batch, Key, policy_key


class _Course(NamedTuple):
    """What a policy did, each [year, replicate]; NaN in a year in which it did nothing."""

    quota: Floats  # in the stock's own years, the catch as the policy has it
    catch: Floats
    capped: Floats
    closed: Floats
    failed: Floats
    perceived: Floats  # the spawning biomass on which the quota rested


@dataclass(frozen=True)
class _Run:
    """A batch on its way through the years."""

    population: Population
    observer: Observer
    draws: Draws
    rule: HarvestRule
    quota: Floats  # that of its `_Course`
    true_points: Mapping[str, Floats]
    reasons: Counter[str] = field(default_factory=Counter)  # of the failures


@dataclass(frozen=True)
class ClosedLoop:
    """One policy, applied to a batch of populations."""

    operating: OperatingModel
    projection: Projection
    manager: Manager
    estimators: Mapping[str, EstimationModel]

    def run(self, population: Population, observer: Observer, draws: Draws) -> Batch:
        """Live through the projection. Returns what was decided and caught, [replicate, year]."""
        policy, timetable, truth = self.manager.policy, self.manager.timetable, self.operating.truth
        first, shape = truth.past_years, (len(truth.years), len(draws))
        course = _Course(*np.full((len(_Course._fields), *shape), np.nan))
        perceived_se = np.full(shape, np.nan)
        is_told = self.manager.source != TRUTH or policy.reads_catches
        past = observer.past_catches() if is_told else self._past_catches(population)
        course.quota[:first] = past.T
        rule, error = self.manager.rule(), self._implementation_error(draws)
        run = _Run(population, observer, draws, rule, course.quota, self._true_points(draws))
        seen = Perception(np.full(len(draws), np.nan))
        for projected, year in enumerate(range(first, len(truth.years))):
            if projected < timetable.start:
                preset = np.full(len(draws), (policy.first_quotas or [])[projected])
                advice = Advice(preset, preset <= rule.maintenance)
            elif timetable.decides(projected):  # otherwise the last advice holds
                is_informed = projected >= timetable.informed_from
                seen, known = self._know(run, year, self.manager.source if is_informed else TRUTH)
                advice, is_failed = self._decide(run, year, known)
                if is_informed:
                    course.failed[year] = is_failed
            course.perceived[year], perceived_se[year] = seen.biomass, seen.se
            course.closed[year] = advice.closed
            course.quota[year], course.catch[year], course.capped[year] = self._fish(
                population, year, advice, error[projected]
            )
            observer.note_closure(year, advice.closed)
        arrays = {policy_key(name): table[first:].T for name, table in course._asdict().items()}
        if self.manager.source != TRUTH and policy.own_index is None:
            arrays |= self._as_used(course.perceived, perceived_se, population.quota_delay)
        return Batch(arrays, loop_failures=dict(+run.reasons))

    def _as_used(self, biomass: Floats, se: Floats, delay: int) -> dict[Key, Floats]:
        """The source's figures, each filed under the year whose spawning biomass it stood for."""
        informed_from = self.operating.truth.past_years + self.manager.timetable.informed_from
        is_due, arrays = np.arange(len(biomass)) >= informed_from, dict[Key, Floats]()
        for part, table in (("estimate", biomass), ("se", se)):
            used = np.where(is_due[:, None], table, np.nan)
            arrays[USED, SPAWNING_BIOMASS.name, part] = np.roll(used, -delay, axis=0).T
        arrays[DUE] = np.roll(is_due, -delay)[None].astype(float)
        return arrays

    def _past_catches(self, population: Population) -> Floats:
        plan = self.operating.surveys
        catches = population.removal if plan.real is None else plan.real.data.catch
        return np.asarray(catches[:, : plan.past_years])

    def _true_points(self, draws: Draws) -> Mapping[str, Floats]:
        """The truth's own, for a rule that wants them estimated in years that the truth informs."""
        manager, timetable = self.manager, self.manager.timetable
        is_by_truth = manager.source == TRUTH or timetable.informed_from > timetable.start
        if not (is_by_truth and manager.estimated_points):
            return {}
        return self.operating.truth.equilibrium(draws).points(manager.estimated_points).values

    def _know(self, run: _Run, year: int, source: str) -> tuple[Perception, Knowledge]:
        """The biomass on which this year's quota rests, and all that the manager has."""
        policy, rule, truth = self.manager.policy, run.rule, self.operating.truth
        first, delay = truth.past_years, run.population.quota_delay
        latest = max(year - delay - self.manager.timetable.delay(year - first), 0)
        seen = self._perceive(run, source, latest)
        between = {int(truth.years[at]): run.quota[at] for at in range(latest + delay, year)}
        if year == first and (policy.last_quota is not None or first == 0):
            given = rule.maintenance if policy.last_quota is None else policy.last_quota
            last = np.full(len(run.draws), given)
        else:
            last = run.quota[year - 1].copy()
        data = None
        if rule.reads_data:
            data = self._reported(run, latest, is_fished=latest < year)
        forecast, _, spawners = carried(seen, rule, between, policy.removal_per_catch)
        used = seen
        if forecast is not None and spawners is not None:
            used = Perception(spawners if delay else forecast.mature())
        return used, Knowledge(
            year=int(truth.years[year]),
            spawning_biomass=seen.biomass,
            last_quota=last,
            quotas=run.quota[first:year].T,
            data=data,
            estimates=seen.estimates,
            forecast=forecast,
            years_ahead=len(between),
            points=self.manager.points(seen, run.true_points),
        )

    def _reported(self, run: _Run, latest: int, *, is_fished: bool = True) -> DataSets:
        further, index = self.manager.timetable.further, self.manager.policy.own_index
        if not is_fished:
            further = {**further, CATCH: max(further.get(CATCH, 0), 1)}
        return delayed(run.observer.data_through(latest, index), further)

    def _perceive(self, run: _Run, source: str, latest: int) -> Perception:
        if self.manager.policy.own_index is not None:
            return Perception(np.full(len(run.draws), np.nan))
        if source == TRUTH:
            return by_truth(run.population, latest, len(run.draws), run.rule.forecasts)
        data = self._reported(run, latest)
        if source not in self.estimators:
            return by_index(data, source, self.operating.log_calibration(source), run.reasons)
        late = range(max(latest + 1 - self.manager.timetable.further.get(CATCH, 0), 0), latest + 1)
        data = with_assumed_catches(data, [np.nan_to_num(run.quota[at]) for at in late])
        plan, start = self.operating.surveys, latest + run.population.quota_delay
        fits, outlook = self.estimators[source].assess(
            data,
            run.draws,
            self.manager.estimated_points,
            is_real=plan.real is not None and latest < plan.past_years,
            outlook_year=start if run.rule.forecasts else None,
        )
        return by_fits(data, fits, outlook, start, run.reasons)

    def _decide(self, run: _Run, year: int, known: Knowledge) -> tuple[Advice, Bools]:
        """The quota, with the fallback wherever the rule has none; and where anything failed."""
        policy, rule = self.manager.policy, run.rule
        advice = rule.advise(known)
        lost = np.isnan(advice.target)
        unseen = np.isnan(known.spawning_biomass) & (policy.own_index is None)
        if lost.any():
            last = known.last_quota
            if 0 < year == self.operating.truth.past_years and policy.last_quota is None:
                last = self._past_catches(run.population)[:, -1]  # with no quota, fishing goes on
            run.reasons[advice.failure] += int((lost & ~unseen).sum())
            quotas: dict[str, Floats | float] = {
                "last_quota": last,
                "maintenance": rule.maintenance,
                "no_catch": 0.0,
            }
            instead = rule.fall_back(np.full(len(lost), quotas[self.projection.fallback]))
            advice = advice._replace(
                target=np.where(lost, instead.target, advice.target),
                closed=np.where(lost, instead.closed, advice.closed),
            )
        if advice.is_fishing_mortality and (is_bounded(policy) or (policy.interval or 1) > 1):
            # Only a quota can be limited or held, so the year is tried out at that F.
            quota = self._fish(run.population, year, advice, np.ones(1))[0]
            advice = Advice(quota, advice.closed)
        return bounded(policy, advice, known, rule.maintenance), lost | unseen

    def _fish(
        self, population: Population, year: int, advice: Advice, error: Floats
    ) -> tuple[Floats, Floats, Bools]:
        """Take a year's catch; return the quota, the catch landed, and where F met its cap."""
        limit = self.projection.max_fishing_mortality
        per_catch = self.manager.policy.removal_per_catch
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
