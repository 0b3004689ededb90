"""Age compositions: which samples a case will take, and drawing them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from simtest.data.ages.compositions import Compositions, reading_chances
from simtest.data.data_sets import Design, had_ended
from simtest.engine.arrays import Bools, Floats, Ints
from simtest.engine.streams import Draws
from simtest.operating.interface import AgedPopulation, Truth
from simtest.operating.observation.schedule import thinned
from simtest.operating.observation.spec import CompositionObservation, Observation

_LATEST_SAMPLES = 5


@dataclass(frozen=True)
class SamplePlan:
    """One source's samples."""

    planned: Compositions  # one data set, with the right sizes; the real counts where they stand
    times: Floats
    is_real: Bools
    is_changed: Bools  # whether the scenario's keys apply
    theta: float | None
    # The chance that a true age is counted under each age: usually, and once changed.
    reading: tuple[Floats, Floats]


def plan_samples(
    spec: Observation, truth: Truth, design: Design, real_history: bool
) -> dict[str, SamplePlan]:
    """Of each source that has real samples, or is given a size. `design` is the surveys' plan."""
    if truth.ages is None or truth.assessment is None:
        return {}
    real = truth.assessment.data.compositions
    plans = {
        source: _plan(source, spec, truth, design, real_history)
        for source in dict.fromkeys([*real, *spec.compositions])
    }
    return {source: plan for source, plan in plans.items() if len(plan.times)}


def _plan(
    source: str, spec: Observation, truth: Truth, design: Design, real_history: bool
) -> SamplePlan:
    assert truth.ages is not None and truth.assessment is not None
    keys, data = spec.compositions.get(source, CompositionObservation()), truth.assessment.data
    none = Compositions(np.empty(0, np.int64), truth.ages, np.empty((1, 0, len(truth.ages))))
    real, years = data.compositions.get(source, none), truth.years
    counts = np.zeros((len(years), len(real.ages)))
    counts[real.years - years[0]] = real.counts[0]
    is_past = np.arange(len(years)) < truth.past_years
    is_real = is_past & real_history
    is_changed = (years >= (keys.from_year or years[0])) & ~is_real
    is_made, times = np.ones(len(years), dtype=bool), np.zeros(len(years))
    sizes = counts.sum(axis=1)
    if source not in truth.fleets:
        own, as_real = design.select(design.index == source), data.of_indices([source]).design
        is_made = np.isin(years, own.year)
        # A sample from a year with no index stays, unless the scenario has stopped the survey.
        last = spec.indices[source].last_year if source in spec.indices else None
        is_made |= (sizes > 0) & ~np.isin(years, as_real.year) & (years <= (last or years[-1]))
        timed = own if len(own) else as_real
        latest = np.minimum(np.searchsorted(timed.year, years), len(timed) - 1)
        times = timed.times(truth.default_time)[latest]
    if len(real.years) and not had_ended(real.years, int(data.years[-1]) + 1):
        sizes[~is_past] = np.median(sizes[sizes > 0][-_LATEST_SAMPLES:])
    if keys.sample_size is not None:
        sizes[is_changed & ((sizes > 0) | ~is_past | (not len(real.years)))] = keys.sample_size
    is_kept = (sizes > 0) & (is_real | (is_made & (years <= (keys.last_year or years[-1]))))
    is_kept[is_kept] = thinned(years[is_kept], is_changed[is_kept], keys.every)
    counts[~is_real] = 0.0
    counts[~is_real, 0] = sizes[~is_real]
    changed_error = truth.ageing_error if keys.ageing_error is None else keys.ageing_error
    return SamplePlan(
        Compositions(years[is_kept], real.ages, counts[None, is_kept]),
        times[is_kept],
        is_real[is_kept],
        is_changed[is_kept],
        keys.theta,
        (_reading(truth.ages, real, truth.ageing_error), _reading(truth.ages, real, changed_error)),
    )


def _reading(ages: Ints, samples: Compositions, error: float | list[float] | None) -> Floats:
    """`error` is a CV, or a standard deviation for each age."""
    spreads = error if isinstance(error, list) else (error or 0.0) * ages
    return reading_chances(ages, samples.ages, np.asarray(spreads, dtype=float))


class Sampler:
    """Draws the samples of a batch of populations, as far as they have been simulated."""

    def __init__(
        self, plans: Mapping[str, SamplePlan], population: AgedPopulation, draws: Draws
    ) -> None:
        self._plans, self._population = plans, population
        self._seeds = {s: p.planned.seeds(draws, f"composition {s}") for s, p in plans.items()}
        self._counts = {s: np.repeat(p.planned.counts, len(draws), 0) for s, p in plans.items()}
        self._is_drawn = {source: plan.is_real.copy() for source, plan in plans.items()}
        self._is_cancelled = {s: np.zeros(c.shape[:2], bool) for s, c in self._counts.items()}

    def cancel(self, source: str, year: int, where: Bools) -> None:
        """In those replicates, a sample that is yet to be drawn will have no fish."""
        if source in self._plans:
            self._is_cancelled[source][:, self._plans[source].planned.years == year] = where[
                :, None
            ]

    def through(self, last_year: int) -> dict[str, Compositions]:
        """Each source's samples, up to the end of a year."""
        found = {}
        for source, plan in self._plans.items():
            years, counts = plan.planned.years, self._counts[source]
            is_due = (years <= last_year) & ~self._is_drawn[source]
            for is_changed in np.unique(plan.is_changed[is_due]):
                self._draw(source, is_due & (plan.is_changed == is_changed), bool(is_changed))
            self._is_drawn[source] |= is_due
            if known := int(np.sum(years <= last_year)):
                found[source] = replace(plan.planned, years=years[:known], counts=counts[:, :known])
        return found

    def _draw(self, source: str, due: Bools, is_changed: bool) -> None:
        plan, population = self._plans[source], self._population
        samples, reading = plan.planned.samples(due), plan.reading[is_changed]
        seen = [
            population.ages_seen(source, int(year - population.years[0]), float(time))
            for year, time in zip(samples.years, plan.times[due], strict=True)
        ]
        true = np.stack(np.broadcast_arrays(*seen), axis=1)
        expected = true
        if reading.shape[0] != reading.shape[1] or (reading != np.eye(len(reading))).any():
            # Age by age: the order of a library's sum can depend on the array's shape.
            expected = np.zeros((*true.shape[:2], len(samples.ages)))
            for age, counted in enumerate(reading):
                own = np.flatnonzero(counted > 1e-12)
                span = slice(own[0], own[-1] + 1)
                expected[..., span] += true[..., age, None] * counted[span]
        theta = plan.theta if is_changed else None
        drawn = samples.drawn(expected, self._seeds[source][:, due], theta)
        at = np.flatnonzero(due)
        is_run = at[-1] - at[0] < len(at)  # a slice is copied several times as fast
        self._counts[source][:, slice(at[0], at[-1] + 1) if is_run else at] = drawn.counts
        if (is_cancelled := self._is_cancelled[source] & due).any():
            self._counts[source][is_cancelled] = 0.0
