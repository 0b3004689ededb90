"""Running a scenario from start to finish: batches, then summaries, then the record."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from simtest.engine.batches import Progress, Workers
from simtest.engine.streams import BIT_GENERATOR
from simtest.errors import SimtestError
from simtest.scenario.cases import Scenario
from simtest.study.simulate.simulations import Unit, plan_units, run_batches
from simtest.study.store.batch_files import discard_batches
from simtest.study.store.results import Results, library_versions
from simtest.study.summarise import replicate_files
from simtest.study.summarise.comparisons import difference_tasks, ranking_rows
from simtest.study.summarise.performance import performance_rows, trajectory_rows
from simtest.study.summarise.summary import (
    FAILURE_COLUMNS,
    SUMMARY_COLUMNS,
    Row,
    count_failures,
    failure_rows,
    summary_tasks,
)
from simtest.study.summarise.warnings import run_warnings
from simtest.version import PACKAGE

Task = Callable[[], list[Row] | None]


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
    provenance = scenario.provenance()
    run_name = _fingerprint(scenario, provenance, save_data)
    units = plan_units(scenario.cases, batches, run_name)
    batches.mkdir(exist_ok=True)
    discard_batches(batches, keep=run_name)
    resumed = run_batches(units, workers, progress, save_data=save_data)
    failures = [count_failures(unit) for unit in units]
    if (complaint := _nothing_converged(units, failures)) is not None:
        discard_batches(batches)
        raise SimtestError(f"{scenario.path}: {complaint}")

    projected = [unit for unit in units if unit.policy is not None]
    large: dict[str, Path] = {}
    files: list[Task] = []
    if output is not None:
        for name, write, wanted in (
            (
                "replicates",
                replicate_files.write_replicates,
                [u for u in units if u.case.spec.estimators],
            ),
            ("projections", replicate_files.write_projections, projected),
        ):
            if wanted:
                large[name] = output / f"{name}.parquet"
                files.append(partial(write, wanted, large[name]))
        if save_data:
            files.append(partial(replicate_files.write_synthetic_data, units, output))
    # The files come first: each is one long task, which the short ones then run beside.
    rows = _do(
        workers,
        files=files,
        summary=[
            task for pair in zip(units, failures, strict=True) for task in summary_tasks(*pair)
        ],
        performance=[partial(performance_rows, unit) for unit in projected],
        trajectories=[partial(trajectory_rows, unit) for unit in projected],
        differences=difference_tasks(units),
        ranking=[partial(ranking_rows, unit) for unit in units],
    )
    labels = list(dict.fromkeys(column for unit in units for column in unit.labels))
    failed = [row for pair in zip(units, failures, strict=True) for row in failure_rows(*pair)]
    tables = {
        "summary": pd.DataFrame(rows.pop("summary"), columns=[*labels, *SUMMARY_COLUMNS]),
        "failures": pd.DataFrame(failed, columns=[*labels, *FAILURE_COLUMNS]),
        **{name: pd.DataFrame(found) for name, found in rows.items() if found},
    }
    record = {
        **provenance,
        "bit_generator": BIT_GENERATOR,
        "cases": _describe_cases(units),
        "resumed_replicates": resumed,
        "warnings": run_warnings(units, failures, tables),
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
        save_data,
    ]
    digest = hashlib.sha256(json.dumps(inputs).encode())
    for source in sorted(PACKAGE.rglob("*.py")):
        digest.update(source.read_bytes())  # a checkout changes without changing its version
    return digest.hexdigest()[:16]


def _do(workers: Workers, **tasks: Iterable[Task]) -> dict[str, list[Row]]:
    named = [(name, task) for name, group in tasks.items() for task in group]
    rows: dict[str, list[Row]] = {name: [] for name in tasks}
    for (name, _), found in zip(named, workers.map(lambda pair: pair[1](), named), strict=True):
        rows[name] += found or []
    return rows


def _nothing_converged(
    units: Sequence[Unit], failures: Sequence[dict[str, Counter[str]]]
) -> str | None:
    fits = sum(unit.case.spec.replicates * len(unit.case.spec.estimators) for unit in units)
    reasons = sum((counter for counts in failures for counter in counts.values()), Counter[str]())
    if fits == 0 or reasons.total() < fits:
        return None
    listed = "; ".join(f"{reason} ({count:,})" for reason, count in reasons.most_common(3))
    return f"none of the {fits:,} fits converged: {listed}."


def _describe_cases(units: Sequence[Unit]) -> list[dict[str, Any]]:
    described = {}
    for unit in units:
        spec, world = unit.case.spec, unit.world
        about = {
            "name": unit.case.name,
            "swept": unit.case.swept,
            "replicates": spec.replicates,
            "seed": spec.seed,
        }
        if world is not None and spec.projection is not None:
            about["first_projected_year"] = int(world.years[world.past_years])
        if world is not None and world.recruitment:
            about["recruitment"] = [
                {
                    "from_year": int(world.years[start]),
                    "model": model.spec.model,
                    "sigma": model.sigma,
                }
                | ({} if model.spec.model == "lognormal" else {"bend": model.bend})
                for start, model in world.recruitment.items()
            ]
        described[unit.case.name] = about
    return list(described.values())
