"""From the assumptions and a batch of data sets to the kernels' arrays."""

import math
from typing import NamedTuple

import numpy as np

from simtest.data.ages.values import ByAge, by_year_and_age
from simtest.engine.arrays import Floats, Ints, kernel_floats, kernel_ints
from simtest.engine.lanes import LaneArray
from simtest.estimators.catch_at_age import arrays
from simtest.estimators.catch_at_age.arrays import (
    AgeBatch,
    AgeModel,
    Cohorts,
    Selectivities,
    Signals,
    YearSweep,
)
from simtest.estimators.catch_at_age.layout import AgeLayout
from simtest.estimators.catch_at_age.report import AgeOutput, Counting, report
from simtest.estimators.catch_at_age.sources import FishSource
from simtest.estimators.catch_at_age.sweep import DRIVERS_AT_ONCE, ROWS_AT_ONCE
from simtest.estimators.interface import Hold
from simtest.estimators.limits import HOLD_PRECISION

# Among a resample's `log_medians`: the centres of the penalties, [data set, year or cohort].
RECRUITS, START = "recruitment deviations", "initial deviations"
_UNFISHED_SIGMA = 1e-3  # so small that an unfished start is as good as exact
_CURVE_RIDGE, _RIDGE = 1e-4, 1e-6


class _Part(NamedTuple):
    """The signals of one source."""

    at: Ints  # the positions of their years
    about: Ints
    time: Floats
    precision: Floats
    given: Floats
    weight: Floats
    observed: Floats  # [data set, signal]


class Samples(NamedTuple):
    """Where a source's age samples are among the signals, and among the counts."""

    source: FishSource
    signals: Ints
    rows: slice


class AgeProblem:
    """A batch of data sets, ready to be fitted."""

    def __init__(self, layout: AgeLayout, hold: Hold | None = None) -> None:
        self.layout, self.data, at_age = layout, layout.data, layout.at_age
        self.natural, self.weight = self.table(at_age.natural_mortality), self.table(at_age.weight)
        self.fecundity = self.weight * self.table(at_age.maturity) * at_age.female_share
        sampled = sum(len(layout.sampled_years(source)) for source in layout.sources)
        counts = self._counts = np.empty((len(self.data), sampled, len(layout.ages)))
        self.samples: list[Samples] = []
        parts = [self._fleet(s) if s.is_fleet else self._index(s) for s in layout.sources]
        signals, observed = self._signals([*parts, self._spawners()])
        penalties, centre = self._penalties(hold)
        stock = self._stock()
        offsets = self.data.log_medians.get(
            START, np.zeros((len(counts), len(stock.start_precision)))
        )
        batch = AgeBatch(observed, counts, centre, kernel_floats(offsets))
        self.model = AgeModel(
            layout.sizes, self._curves(), signals, stock, penalties, self._sweep(signals), batch
        )

    def at(self, parameters: Floats, **wanted: bool) -> AgeOutput:
        """What follows from each data set's row of parameters; see `report`."""
        return report(self.model, Counting(self.weight, self.mean_f), parameters, **wanted)

    @property
    def mean_f(self) -> Floats:
        """Each age's share in the mean F; all 0 if F is the full F."""
        ages, (first, last) = self.layout.ages, self.layout.at_age.mean_f_ages or (-1, -1)
        return np.asarray(((ages >= first) & (ages <= last)) / (last - first + 1))

    def table(self, values: ByAge) -> Floats:
        """[year, age]."""
        return kernel_floats(by_year_and_age(values, self.data.years, len(self.layout.ages)))

    def catch(self, fleet: str) -> Floats:
        """[data set, year]."""
        catch = self.data.catch if len(self.layout.fleets) == 1 else self.data.fleet_catch[fleet]
        return np.broadcast_to(catch, (len(self.data), len(self.data.years)))

    def catch_sigma(self, fleet: str) -> float:
        return math.sqrt(math.log1p((self.layout.assumptions.fleets or {})[fleet].cv ** 2))

    def catch_weight(self, fleet: str) -> ByAge:
        own = (self.layout.assumptions.fleets or {})[fleet].weight
        return self.layout.at_age.weight if own is None else own

    def log_predicted(self, residual: Floats) -> Floats:
        """[data set, observation], from the signals' residuals."""
        predicted, layout = np.array(self.data.log_values), self.layout
        for name, index in layout.assumptions.indices.items():
            if (is_own := self.data.design.index == name).any():
                predicted[:, is_own] += residual[:, self.observations_of(name)]
                if name not in layout.catchability and index.fixed_catchability is None:
                    predicted[:, is_own] += self.unweighted_level(name, residual)[:, None]
        return predicted

    def observations_of(self, index: str) -> Ints:
        """The signals of an index's observations."""
        return self.signals_of[index][: np.sum(self.data.design.index == index)]

    def unweighted_level(self, index: str, residual: Floats) -> Floats:
        """The ln q that suits an index which has no say in the fit."""
        own = np.ascontiguousarray(residual[:, self.observations_of(index)])
        return np.asarray(-own.sum(axis=1) / max(own.shape[1], 1))

    def _part(self, kind: int, at: Ints, source: FishSource | None, weight: Floats) -> _Part:
        about, given = np.full((len(at), 6), -1), np.ones((len(at), len(self.layout.ages)))
        about[:, arrays.KIND], about[:, arrays.CURVE] = kind, 0
        if source is not None:
            about[:, arrays.CURVE] = self.layout.curve_of[source.name][at]
            given = source.given(self.data.years[at], self.layout.ages)
        time, precision = np.zeros((2, len(at)))
        observed = np.zeros((len(self.data), len(at)))
        return _Part(at, about, time, precision, given, weight[at], observed)

    def _fleet(self, source: FishSource) -> _Part:
        weight = self.table(self.catch_weight(source.name))
        part = self._part(arrays.FLEET, np.arange(len(weight)), source, weight)
        part.precision[:] = self.catch_sigma(source.name) ** -2
        with np.errstate(divide="ignore", invalid="ignore"):
            np.log(self.catch(source.name), out=part.observed)
        self._add_samples(source, part, self.layout.sampled_years(source) - self.data.years[0])
        return part

    def _index(self, source: FishSource) -> _Part:
        """Its observations, and then the years that have only a sample."""
        data, index = self.data, self.layout.assumptions.indices[source.name]
        is_own = data.design.index == source.name
        design, sampled = data.design.select(is_own), self.layout.sampled_years(source)
        unseen = np.setdiff1d(sampled, design.year)
        years, count = np.concatenate([design.year, unseen]), len(design)
        weights = {"numbers": np.ones_like(self.weight), "spawners": self.fecundity}
        weight = weights.get(index.measures or "", self.weight)
        part = self._part(arrays.INDEX, years - data.years[0], source, weight)
        part.time[:] = default = self.layout.default_time if index.time is None else index.time
        if count:
            nearest = np.minimum(np.searchsorted(design.year, unseen), count - 1)
            part.time[:] = design.times(default)[[*range(count), *nearest]]
        if index.measures == "spawners":
            part.time[:] = self.layout.at_age.spawning_time
        if index.weight > 0:
            part.precision[:count] = index.weight / design.sigma**2
        part.about[:, arrays.CATCHABILITY] = self.layout.catchability.get(source.name, -1)
        part.observed[:, :count] = data.log_values[:, is_own] - np.log(
            index.fixed_catchability or 1
        )
        if len(sampled):
            self._add_samples(source, part, np.argmax(years == sampled[:, None], axis=1))
        return part

    def _spawners(self) -> _Part:
        at_age, years = self.layout.at_age, len(self.data.years)
        part = self._part(arrays.SPAWNERS, np.arange(years), None, self.fecundity)
        part.time[:] = at_age.spawning_time
        part.observed[:] = self.data.log_medians.get(RECRUITS, 0.0)
        part.precision[: years - self.layout.sizes.lag] = at_age.recruitment.sigma**-2
        return part

    def _add_samples(self, source: FishSource, part: _Part, own: Ints) -> None:
        """Fish of an age that the source cannot catch are left out."""
        if not len(own):
            return
        samples, ages = self.data.compositions[source.name], self.layout.ages
        positions = np.clip(samples.ages - ages[0], 0, len(ages) - 1)
        first = self.samples[-1].rows.stop if self.samples else 0
        counts = self._counts[:, first : first + len(own)]
        if positions.tolist() != list(range(len(ages))):
            counts[:] = 0.0
        if len(set(positions.tolist())) == len(positions):
            counts[:, :, positions[0] : positions[-1] + 1] = samples.counts
        else:
            for column, position in enumerate(positions):
                counts[:, :, position] += samples.counts[:, :, column]
        pools = np.clip(np.arange(len(ages)), positions[0], positions[-1])
        is_caught = (part.given[own] > 0) @ (pools[:, None] == np.arange(len(ages)))
        if source.composition_weight != 1 or not is_caught.all():
            counts *= source.composition_weight * is_caught
        part.about[own, arrays.SAMPLE] = first + np.arange(len(own))
        part.about[own, arrays.YOUNGEST], part.about[own, arrays.OLDEST] = positions[[0, -1]]
        self.samples.append(Samples(source, own, slice(first, first + len(own))))

    def _signals(self, parts: list[_Part]) -> tuple[Signals, Floats]:
        at = np.concatenate([part.at for part in parts])
        order, ages = np.argsort(at, kind="stable"), len(self.layout.ages)
        moved = np.split(np.argsort(order), np.cumsum([len(part.at) for part in parts]))
        # Where each source's signals are, in the order in which it made them.
        self.signals_of = {s.name: own for s, own in zip(self.layout.sources, moved, strict=False)}
        self.samples = [
            one._replace(signals=self.signals_of[one.source.name][one.signals])
            for one in self.samples
        ]
        about, *tables = (np.concatenate([part[k] for part in parts])[order] for k in range(1, 6))
        time, precision, given, weight = map(kernel_floats, tables)
        first = np.searchsorted(at[order], np.arange(len(self.data.years) + 1))
        signals = Signals(
            *(kernel_ints(first), kernel_ints(about)),
            *(time, precision, given, weight),
            observed=LaneArray(len(at)),
            counts=LaneArray(*self._counts.shape[1:]),
            size=LaneArray(self._counts.shape[1]),
            all_fish=LaneArray(len(at)),
            fish=LaneArray(len(at), ages),
            total=LaneArray(len(at)),
            residual=LaneArray(len(at)),
        )
        return signals, kernel_floats(np.hstack([part.observed for part in parts])[:, order])

    def _curves(self) -> Selectivities:
        curves, sizes = self.layout.curves, self.layout.sizes
        return Selectivities(
            kernel_ints([curve.kind for curve in curves]),
            kernel_ints([(curve.places.start, curve.places.stop) for curve in curves]),
            kernel_ints([curve.own for curve in curves]),
            kernel_floats([curve.seen for curve in curves]),
            kernel_ints([curve.is_scaled for curve in curves]),
            float(self.layout.ages[0]),
            LaneArray(len(curves), sizes.ages),
            LaneArray(sizes.shared, sizes.ages),
            LaneArray(len(curves)),
            LaneArray(sizes.shared),
        )

    def _stock(self) -> Cohorts:
        at_age, sizes = self.layout.at_age, self.layout.sizes
        start, steepness = at_age.initial_numbers, at_age.recruitment.steepness
        precision = np.full(sizes.ages - 1 + sizes.lag, at_age.recruitment.sigma**-2)
        if start == "free":
            precision[:] = 0.0
        elif start == "unfished":
            precision[: sizes.ages - 1] = _UNFISHED_SIGMA**-2
        return Cohorts(
            self.natural,
            steepness if isinstance(steepness, float) else 1.0,
            precision,
            start == "near_equilibrium",
            LaneArray(sizes.years + 1, sizes.ages),
            LaneArray(sizes.years, sizes.ages),
            LaneArray(sizes.years, sizes.ages),
            LaneArray(sizes.years, sizes.fleets),
            LaneArray(4),
            LaneArray(len(precision)),
            LaneArray(len(precision)),
        )

    def _penalties(self, hold: Hold | None) -> tuple[arrays.Penalties, Floats]:
        layout, shared = self.layout, self.layout.shared
        precision, centre = np.zeros(layout.size), np.zeros((len(self.data), layout.size))
        precision[: len(shared)] = [one.sigma**-2 for one in shared]
        centre[:, : len(shared)] = [one.start for one in shared]
        for term in layout.priors:
            precision[term.parameter] = term.prior.sigma**-2
            centre[:, term.parameter] = term.log_median(self.data)
        if hold is not None:
            precision[hold.parameter], centre[:, hold.parameter] = HOLD_PRECISION, hold.values
        ridge = np.full(layout.size, _RIDGE)
        ridge[: layout.curves[-1].places.stop] = _CURVE_RIDGE
        limits = kernel_floats([(one.lowest, one.highest, one.stiffness) for one in shared])
        return arrays.Penalties(precision, limits, ridge, LaneArray(layout.size)), centre

    def _sweep(self, signals: Signals) -> YearSweep:
        layout, sizes = self.layout, self.layout.sizes
        places = sizes.shared + sizes.ages + sizes.lag + sizes.fleets
        parts = []
        for at, fleet in enumerate(layout.fleets):
            own = layout.curve_of[fleet.name]
            firsts = np.array([curve.places.start for curve in layout.curves])[own]
            parts.append(np.full((sizes.years, 1), places - sizes.fleets + at))
            parts.append(firsts[:, None] + np.arange(len(layout.curves[own[0]].places)))
        if sizes.mortality >= 0:
            parts.append(np.full((sizes.years, 1), sizes.mortality))
        drivers = kernel_ints(np.hstack(parts))
        # A signal may leave four rows: its total, and its sample's mean and two tails. A place may
        # leave two: the pull on a first cohort, and its elimination.
        rows = 4 * int(np.diff(signals.first).max()) + 2 * places + ROWS_AT_ONCE
        return YearSweep(
            drivers=drivers,
            loss_slope=LaneArray(drivers.shape[1], sizes.ages),
            matrix=LaneArray(places, places),
            gradient=LaneArray(places),
            rows=LaneArray(rows, places),
            row_weight=LaneArray(rows),
            columns=np.zeros(places, dtype=np.int64),
            slopes=LaneArray(places, sizes.ages),
            by_age=LaneArray(3, sizes.ages),
            product=LaneArray(DRIVERS_AT_ONCE, places),
            multipliers=LaneArray(layout.size, places),
            shift=LaneArray(layout.size),
            variance=LaneArray(layout.size),
            course=LaneArray(places),
            lowest_decrement=LaneArray(1),
            leap=LaneArray(1),
            allowance=LaneArray(1),
        )
