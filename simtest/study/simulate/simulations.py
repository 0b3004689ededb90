"""A scenario as units of work, each one case under one policy, and running their batches."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simtest.egg_survey.simulation.spec import EggEstimatorSpec, EggSurveyModel
from simtest.engine.batches import Progress, Workers, cut
from simtest.engine.streams import Draws
from simtest.plugins.functions import close_servers
from simtest.plugins.processes import stop_all
from simtest.scenario.cases import Case
from simtest.study.simulate.conditioning import World, condition
from simtest.study.simulate.estimation import assessors
from simtest.study.simulate.stock_trial import StockTrial
from simtest.study.store.batch import Batch, Trial
from simtest.study.store.batch_files import BatchStore


@dataclass(frozen=True)
class Unit:
    """One case under one policy, or under none."""

    case: Case
    policy: str | None
    world: World | None  # an egg survey has none
    trial: Trial
    store: BatchStore

    @property
    def names(self) -> dict[str, str]:
        """The columns that tell this unit's rows from the others'."""
        return {"case": self.case.name} | ({} if self.policy is None else {"policy": self.policy})

    @property
    def labels(self) -> dict[str, Any]:
        """`names`, with the swept values after the case."""
        return {"case": self.case.name, **self.case.swept, **self.names}


def plan_units(
    cases: Sequence[Case], folder: Path, run_name: str, *, final_fits: bool = True
) -> list[Unit]:
    """Condition each case. All units are cut into the same batches, so that they pair up."""
    planned: list[tuple[Case, str | None, World | None, Trial]] = []
    for case in cases:
        spec = case.spec
        if isinstance(spec.operating_model, EggSurveyModel):
            from simtest.study.egg_survey.trial import EggTrial

            specs = {n: e for n, e in spec.estimators.items() if isinstance(e, EggEstimatorSpec)}
            planned.append((case, None, None, EggTrial(spec.operating_model, specs)))
            continue
        world = condition(case)
        estimators = assessors(case, world.default_time)
        for name, policy in spec.policies.items() or [(None, None)]:
            planned.append(
                (
                    case,
                    name,
                    world,
                    StockTrial(world, estimators, spec.projection, policy, final_fits),
                )
            )
    size = min(trial.batch_size for *_, trial in planned)
    stores = (
        BatchStore(folder, f"{run_name}-{at}", cut(case.spec.replicates, size))
        for at, (case, *_) in enumerate(planned)
    )
    return [Unit(*plan, store) for plan, store in zip(planned, stores, strict=True)]


@dataclass(frozen=True)
class _Job:
    """A batch, with all that another machine needs to simulate it."""

    unit: int
    trial: Trial
    draws: Draws
    labels: dict[str, str] | None


def _simulate(job: _Job) -> Batch:
    return job.trial.simulate(job.draws, job.labels)


def run_batches(
    units: Sequence[Unit], workers: Workers, progress: Progress | None, *, save_data: bool = False
) -> int:
    """Simulate and store every batch that is not on disk yet. Returns the replicates that were."""
    jobs = [
        _Job(
            at,
            unit.trial,
            Draws(unit.case.spec.seed, part.start, part.stop),
            unit.names if save_data else None,
        )
        for at, unit in enumerate(units)
        for part in unit.store.parts
        if not unit.store.is_whole(part)
    ]
    total = sum(unit.case.spec.replicates for unit in units)
    done = resumed = total - sum(len(job.draws) for job in jobs)
    lock, over = threading.Lock(), threading.Event()

    def keep(job: _Job, batch: Batch) -> None:
        nonlocal done
        if over.is_set():
            return  # a thread that outlives an interrupt would store killed programs as failed fits
        units[job.unit].store.save(range(job.draws.start, job.draws.stop), batch)
        with lock:
            done += len(job.draws)
            if progress is not None:
                progress(done, total)

    try:
        workers.each(_simulate, jobs, keep)
    except BaseException:
        over.set()
        stop_all()
        raise
    finally:
        close_servers()
    return resumed
