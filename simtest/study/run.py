"""Running a scenario from start to finish: batches, then summaries, then the record."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from simtest.data.doubts import recorded
from simtest.engine.batches import Progress, Workers
from simtest.engine.software import loaded_code
from simtest.engine.streams import BIT_GENERATOR
from simtest.errors import SimtestError
from simtest.scenario.cases import Scenario
from simtest.study.reference_points.tables import TruePoints, point_tables, true_points
from simtest.study.simulate.simulations import Simulation, plan_simulations, run_batches
from simtest.study.simulate.size import require_disk_space, require_few_rows
from simtest.study.store.batch_files import discard_batches
from simtest.study.store.results import Results, library_versions
from simtest.study.summarise.comparisons import difference_tasks
from simtest.study.summarise.policies.tables import summarise_policies
from simtest.study.summarise.ranking import ranking_rows
from simtest.study.summarise.replicate_files import (
    ReplicatesFile,
    write_projections,
    write_synthetic_data,
)
from simtest.study.summarise.summary import (
    FAILURE_COLUMNS,
    SUMMARY_COLUMNS,
    ResultRow,
    count_failures,
    failure_rows,
    summary_tasks,
)
from simtest.study.summarise.warnings import run_cautions

Task = Callable[[], list[ResultRow] | pd.DataFrame | None]


def run_study(
    scenario: Scenario,
    batches: Path,
    output: Path | None,
    workers: Workers,
    progress: Progress | None = None,
    *,
    save_data: bool = False,
) -> Results:
    """Run a scenario, resuming from any of its batches that are in the folder `batches`.

    Per-replicate files go into `output`, if it is given.
    """
    require_few_rows(scenario)
    provenance = scenario.provenance()
    run_name = _fingerprint(scenario, provenance, save_data)
    simulations = plan_simulations(scenario.cases, batches, run_name)
    batches.mkdir(exist_ok=True)
    require_disk_space(simulations, batches, tables=output is not None, save_data=save_data)
    discard_batches(batches, keep=run_name)
    with _replicates_file(simulations, output) as replicates:
        follow = None if replicates is None else replicates.follow
        resumed = run_batches(simulations, workers, progress, save_data=save_data, follow=follow)
        failures = [count_failures(simulation) for simulation in simulations]
        if (complaint := _nothing_converged(simulations, failures)) is not None:
            discard_batches(batches)
            raise SimtestError(f"{scenario.path}: {complaint}")
        large, files = _file_tasks(simulations, replicates, output, save_data=save_data)
        pairs = list(zip(simulations, failures, strict=True))
        # The files come first: each is one long task, which the short ones then run beside.
        found = _do(
            workers,
            files=files,
            summary=[task for pair in pairs for task in summary_tasks(*pair)],
            differences=difference_tasks(simulations),
            ranking=[partial(ranking_rows, simulation) for simulation in simulations],
        )
    truths = {s.case.name: (s.case, s.truth) for s in simulations if s.operating is not None}
    points = workers.map(lambda pair: true_points(*pair), list(truths.values()))
    policies = summarise_policies([s for s in simulations if s.policy is not None], workers)
    labels = list(
        dict.fromkeys(column for simulation in simulations for column in simulation.labels)
    )
    failed = [row for pair in pairs for row in failure_rows(*pair)]
    tables = {
        "summary": found.pop("summary", pd.DataFrame()).reindex(
            columns=[*labels, *SUMMARY_COLUMNS]
        ),
        "failures": pd.DataFrame(failed, columns=[*labels, *FAILURE_COLUMNS]),
        **policies.tables,
        **found,
        **point_tables(points),
    }
    cautions = [*run_cautions(simulations, failures, tables), *policies.cautions]
    record = {
        **provenance,
        "bit_generator": BIT_GENERATOR,
        "cases": _describe_cases(
            simulations, dict(zip(truths, points, strict=True)), policies.no_msy
        ),
        "resumed_replicates": resumed,
        **recorded(cautions, scenario.spec.accept),
    }
    return Results("run", scenario.name, record, tables, large)


def _fingerprint(scenario: Scenario, provenance: dict[str, Any], save_data: bool) -> str:
    """A name that only a run with the same inputs, user code and software shares."""
    cases = [case.spec.model_dump(mode="json") for case in scenario.cases]
    code = [
        [sorted(map(repr, c.files.items())) for c in case.code.values()] for case in scenario.cases
    ]
    inputs = [
        provenance["stocks"],
        provenance["data_hash"],
        cases,
        code,
        library_versions(),
        loaded_code(),
        save_data,
    ]
    return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:16]


def _replicates_file(
    simulations: Sequence[Simulation], output: Path | None
) -> AbstractContextManager[ReplicatesFile | None]:
    fitted = [simulation for simulation in simulations if simulation.case.spec.estimators]
    if output is None or not fitted:
        return nullcontext()
    return closing(ReplicatesFile(fitted, output / "replicates.parquet"))


def _file_tasks(
    simulations: Sequence[Simulation],
    replicates: ReplicatesFile | None,
    output: Path | None,
    *,
    save_data: bool,
) -> tuple[dict[str, Path], list[Task]]:
    """The large tables by name, and the tasks that write them and any synthetic data."""
    large: dict[str, Path] = {}
    tasks: list[Task] = []
    if output is None:
        return large, tasks
    if replicates is not None:
        large["replicates"] = replicates.path
        tasks.append(replicates.finish)
    if projected := [one for one in simulations if one.policy is not None]:
        large["projections"] = output / "projections.parquet"
        tasks.append(partial(write_projections, projected, large["projections"]))
    if save_data:
        tasks.append(partial(write_synthetic_data, simulations, output))
    return large, tasks


def _do(workers: Workers, **tasks: Iterable[Task]) -> dict[str, pd.DataFrame]:
    """A table for each group with rows. A task's rows become one at once: dicts take far more."""
    named = [(name, task) for name, group in tasks.items() for task in group]
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in tasks}
    tables = workers.map(_as_table, [task for _, task in named])
    for (name, _), table in zip(named, tables, strict=True):
        if table is not None:
            parts[name].append(table)
    return {name: pd.concat(own, ignore_index=True) for name, own in parts.items() if own}


def _as_table(task: Task) -> pd.DataFrame | None:
    rows = task()
    return None if rows is None or len(rows) == 0 else pd.DataFrame(rows)


def _nothing_converged(
    simulations: Sequence[Simulation], failures: Sequence[dict[str, Counter[str]]]
) -> str | None:
    fits = sum(
        simulation.case.spec.replicates * len(simulation.case.spec.estimators)
        for simulation in simulations
    )
    reasons = sum((counter for counts in failures for counter in counts.values()), Counter[str]())
    if fits == 0 or reasons.total() < fits:
        return None
    listed = "; ".join(f"{reason} ({count:,})" for reason, count in reasons.most_common(3))
    return f"none of the {fits:,} fits converged: {listed}."


def _describe_cases(
    simulations: Sequence[Simulation], points: dict[str, TruePoints], no_msy: dict[str, str]
) -> list[dict[str, Any]]:
    described: dict[str, dict[str, Any]] = {}
    for simulation in simulations:
        spec = simulation.case.spec
        about: dict[str, Any] = {
            "name": simulation.case.name,
            "swept": simulation.case.swept,
            "replicates": spec.replicates,
            "seed": spec.seed,
        }
        if spec.projection is not None:
            about["first_projected_year"] = simulation.case.years[-spec.projection.years]
            about["informed_policies"] = simulation.case.informed_policies
            fixed = described.get(simulation.case.name, {}).get("fixed_points", {})
            if simulation.fixed_points:
                fixed[simulation.policy] = simulation.fixed_points
            about |= {"fixed_points": fixed} if fixed else {}
        if simulation.case.name in no_msy:
            about["no_msy"] = no_msy[simulation.case.name]
        if simulation.operating is not None:
            about |= simulation.truth.describe()
            about["absent_reference_points"] = points[simulation.case.name].absent
        described[simulation.case.name] = about
    return list(described.values())
