"""Simulating a stock: truth, then any projection, then observations, then each estimator."""

from dataclasses import dataclass, field, replace

import numpy as np

from simtest.data.ages.compositions import composition_table
from simtest.data.data_sets import DataSets
from simtest.data.quantities import BIOMASS, HARVEST_RATE, SPAWNING_BIOMASS, Quantity
from simtest.data.tidy import catch_table, observation_table, yearly_table
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws
from simtest.operating.interface import Population
from simtest.operating.observation.observer import Observer
from simtest.scenario.projection import Projection
from simtest.study.reference_points.counterparts import paired
from simtest.study.simulate.conditioning import OperatingModel
from simtest.study.simulate.estimation import EstimationModel
from simtest.study.simulate.manager import Manager
from simtest.study.store.batch import Batch, counterpart_key, true_key

# Replicate-years in a batch of plain SMPAR fits: large enough to hide Python's share of the work.
_BATCH_WORK = 4096 * 32
# Years of fits that a batch holds, over all its estimators: 80 MB of SMPAR's.
_BATCH_FITS = 10 * _BATCH_WORK
_BATCH_AGES = 20_000_000  # the numbers at age that a batch holds: 160 MB
_SMALLEST_BATCH, _LARGEST_BATCH = 8, 4096


@dataclass(frozen=True)
class StockTrial:
    """See `Trial`."""

    operating: OperatingModel
    estimators: dict[str, EstimationModel]
    projection: Projection | None = None
    manager: Manager | None = None
    final_fits: bool = True  # whether the estimators are also fitted to the whole data sets
    reads_ages: bool = True  # if not, compositions are drawn only to be saved
    points: tuple[str, ...] = ()  # the reference quantities that those fits are asked for
    point_errors: bool = True
    # A truth that every replicate shares is worked out once.
    _shared: list[tuple[Population, dict[str, Floats]]] = field(default_factory=list, init=False)

    @property
    def years(self) -> Ints:
        return self.operating.truth.years

    @property
    def batch_size(self) -> int:
        cost = max((model.cost for model in self.estimators.values()), default=0.25)
        fitting = int(_BATCH_WORK / (cost * max(len(self.years), 32)))
        fitting = min(fitting, _BATCH_FITS // (max(len(self.estimators), 1) * len(self.years)))
        sampled = sum(plan.planned.counts.size for plan in self.operating.surveys.samples.values())
        held = self.operating.truth.values_per_year * len(self.years) + 3 * sampled
        fitting = min(fitting, _BATCH_AGES // held)
        return min(max(1 << max(fitting.bit_length() - 1, 0), _SMALLEST_BATCH), _LARGEST_BATCH)

    def simulate(self, draws: Draws, labels: dict[str, str] | None) -> Batch:
        batch = Batch()
        # A stock that has died out gives logs of zero, and its fits fail with a reason.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            if self._shared:
                population, truth = self._shared[0]
            else:
                population, truth = self.operating.truth.population(draws), {}
            per_catch = self.manager.policy.removal_per_catch if self.manager else 1.0
            with_ages = self.reads_ages or labels is not None
            observer = Observer(
                self.operating.surveys, population, draws, per_catch, with_ages=with_ages
            )
            if self.projection is not None and self.manager is not None:
                from simtest.study.simulate.closed_loop import ClosedLoop

                loop = ClosedLoop(self.operating, self.projection, self.manager, self.estimators)
                batch = loop.run(population, observer, draws)
            if not truth:
                truth = {q.name: population.measure(q) for q in self.operating.truth.quantities}
                if len(population.removal) == 1 < len(draws):
                    self._shared.append((population, truth))
            batch.arrays |= {true_key(quantity): table for quantity, table in truth.items()}
            data = observer.data_through(len(self.years) - 1)
            if self.final_fits:
                for name, model in self.estimators.items():
                    fits = model.fit(data, draws, self.points, errors=self.point_errors)
                    fits, true = paired(
                        fits, model.quantities, self.operating.truth, population, draws
                    )
                    batch.add_estimates(name, fits)
                    batch.arrays |= {counterpart_key(name, q): table for q, table in true.items()}
                    for quantity in self._at_other_times(model):
                        key = counterpart_key(name, quantity.name)
                        batch.arrays[key] = self._measure(population, quantity)
        if labels is not None:
            self._add_data(batch, data, truth | {"removal": population.removal}, draws, labels)
        return batch

    def _measure(self, population: Population, quantity: Quantity) -> Floats:
        if quantity != HARVEST_RATE:
            return population.measure(quantity)
        true = {q.name: q for q in self.operating.truth.quantities}
        biomass = true.get(BIOMASS.name) or true[SPAWNING_BIOMASS.name]
        return population.removal / population.measure(
            self.operating.truth.counterpart(BIOMASS, biomass)
        )

    def _at_other_times(self, model: EstimationModel) -> list[Quantity]:
        true = {quantity.name: quantity for quantity in self.operating.truth.quantities}
        wanted = [
            self.operating.truth.counterpart(q, true[q.name])
            for q in model.quantities
            if q.name in true
        ]
        return [quantity for quantity in wanted if quantity != true[quantity.name]]

    def _add_data(
        self,
        batch: Batch,
        data: DataSets,
        truth: dict[str, Floats],
        draws: Draws,
        labels: dict[str, str],
    ) -> None:
        tables = {
            "synthetic_observations": observation_table(data, self.operating.truth.default_time),
            "synthetic_catches": catch_table(replace(data, covariates={})),
            "truth": yearly_table(data, truth, "quantity"),
        }
        if data.covariates:
            tables["synthetic_covariates"] = yearly_table(data, data.covariates, "covariate")
        if data.compositions:
            tables["synthetic_compositions"] = composition_table(data.compositions)
        for name, table in tables.items():
            table = table.sort_values("replicate", kind="stable")
            batch.add_data(name, table.assign(replicate=table["replicate"] + draws.start), labels)
