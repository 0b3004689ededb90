"""A scenario as simulations, each one case under one policy, and running their batches."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simtest.data.quantities import QUANTITIES
from simtest.data.status import in_order
from simtest.engine.batches import Progress, Workers
from simtest.engine.streams import Draws
from simtest.operating.interface import Truth
from simtest.plugins.functions import close_servers
from simtest.scenario.cases import Case
from simtest.study.simulate.conditioning import OperatingModel, condition
from simtest.study.simulate.estimation import estimation_models
from simtest.study.simulate.fixed_points import RealAssessment
from simtest.study.simulate.manager import manager_of
from simtest.study.simulate.stock_trial import StockTrial
from simtest.study.store.batch import Batch, Key, Trial, counterpart_key, true_key
from simtest.study.store.batch_files import BatchStore


@dataclass(frozen=True)
class Simulation:
    """One case under one policy, or under none."""

    case: Case
    policy: str | None
    operating: OperatingModel | None  # an egg survey has none
    trial: Trial
    store: BatchStore

    @property
    def truth(self) -> Truth:
        """The truth of a simulation that is no egg survey."""
        assert self.operating is not None
        return self.operating.truth

    @property
    def source(self) -> str:
        """What informs the quota of a simulation that has a policy."""
        assert self.policy is not None
        return self.case.source_of(self.case.spec.policies[self.policy])

    @property
    def fixed_points(self) -> dict[str, float]:
        """The reference points that its policy fixed before it started."""
        manager = self.trial.manager if isinstance(self.trial, StockTrial) else None
        return {} if manager is None else dict(manager.fixed_points)

    def true_key(self, estimator: str, quantity: str) -> Key:
        """The truth with which an estimator's quantity is compared."""
        own = counterpart_key(estimator, quantity)
        return own if own in self.store.keys else true_key(quantity)

    def gives(self, estimator: str, quantity: str) -> bool:
        """Whether there is both an estimate of the quantity and a truth for it."""
        keys = {(estimator, quantity, "estimate"), self.true_key(estimator, quantity)}
        return keys <= self.store.keys

    @property
    def quantities(self) -> list[str]:
        """The names of all that may have been estimated, in the order of the results."""
        return [*QUANTITIES, *in_order(quantity for _, quantity, _ in self.store.keys)]

    @property
    def names(self) -> dict[str, str]:
        """The columns that tell this simulation's rows from the others'."""
        return {"case": self.case.name} | ({} if self.policy is None else {"policy": self.policy})

    @property
    def labels(self) -> dict[str, Any]:
        """`names`, with the swept values after the case."""
        return {"case": self.case.name, **self.case.swept, **self.names}


def plan_simulations(
    cases: Sequence[Case], folder: Path, run_name: str, *, final_fits: bool = True
) -> list[Simulation]:
    """Condition each case. All simulations are cut into the same batches, so that they pair up."""
    planned: list[tuple[Case, str | None, OperatingModel | None, Trial]] = []
    for case in cases:
        if case.egg_survey is not None:
            from simtest.study.egg_survey.trial import EggTrial

            planned.append((case, None, None, EggTrial(case.egg_survey, case.egg_estimators)))
            continue
        operating = condition(case)
        estimators = estimation_models(case, operating.truth.default_time)
        real = RealAssessment(case, estimators, operating)
        for name in case.spec.policies.keys() or [None]:
            trial = StockTrial(
                operating,
                estimators,
                case.spec.projection,
                None if name is None else manager_of(name, real),
                final_fits,
                case.reads_ages,
                case.spec.measured_points,
                case.spec.reference_points.intervals,
            )
            planned.append((case, name, operating, trial))
    size = min(trial.batch_size for *_, trial in planned)
    stores = (
        BatchStore(folder, f"{run_name}-{at}", case.spec.replicates, size)
        for at, (case, *_) in enumerate(planned)
    )
    return [Simulation(*plan, store) for plan, store in zip(planned, stores, strict=True)]


@dataclass(frozen=True)
class _Job:
    """A batch, with all that another machine needs to simulate it."""

    simulation: int
    trial: Trial
    draws: Draws
    labels: dict[str, str] | None


def _simulate(job: _Job) -> Batch:
    return job.trial.simulate(job.draws, job.labels)


def run_batches(
    simulations: Sequence[Simulation],
    workers: Workers,
    progress: Progress | None,
    *,
    save_data: bool = False,
    follow: Callable[[Simulation, range, Batch], None] | None = None,
) -> int:
    """Simulate and store every batch that is not on disk yet. Returns the replicates that were.

    `follow` is given each new batch once it is stored.
    """
    total = sum(simulation.case.spec.replicates for simulation in simulations)
    done = resumed = 0
    lock = threading.Lock()

    def jobs() -> Iterator[_Job]:
        nonlocal done, resumed
        for at, simulation in enumerate(simulations):
            for part in simulation.store.parts:
                if simulation.store.is_whole(part):
                    with lock:
                        done, resumed = done + len(part), resumed + len(part)
                else:
                    draws = Draws(simulation.case.spec.seed, part.start, part.stop)
                    yield _Job(at, simulation.trial, draws, simulation.names if save_data else None)

    def keep(job: _Job, batch: Batch) -> None:
        nonlocal done
        simulation, part = simulations[job.simulation], range(job.draws.start, job.draws.stop)
        simulation.store.save(part, batch)
        if follow is not None:
            follow(simulation, part, batch)
        with lock:
            done += len(job.draws)
            if progress is not None:
                progress(done, total)

    try:
        workers.each(_simulate, jobs(), keep)
    finally:
        close_servers()
    return resumed
