"""`simtest.run`."""

import tempfile
from pathlib import Path

import pandas as pd

from simtest.api.result import PathArgument, Result, publish
from simtest.engine.batches import Progress, Workers
from simtest.errors import InputError
from simtest.scenario.cases import Scenario
from simtest.scenario.load import Functions, ScenarioSource, load_scenario
from simtest.study.check.expectations import check_expectations
from simtest.study.run import run_study
from simtest.study.store.batch_files import discard_batches
from simtest.study.store.folder import locked_folder


class RunResult(Result):
    """The results of a simulation test."""

    # Holds the per-replicate files of a run that was not stored, for as long as this object lives.
    _scratch: tempfile.TemporaryDirectory[str] | None = None

    @property
    def summary(self) -> pd.DataFrame:
        """Each estimator's errors, by quantity and year."""
        return self.tables["summary"]

    @property
    def failures(self) -> pd.DataFrame:
        """Failed fits, counted by reason."""
        return self.tables["failures"]

    @property
    def performance(self) -> pd.DataFrame | None:
        """Each policy's statistics, if there are policies."""
        return self.tables.get("performance")

    @property
    def differences(self) -> pd.DataFrame | None:
        """Paired differences, if there are several estimators or cases."""
        return self.tables.get("differences")

    @property
    def ranking(self) -> pd.DataFrame | None:
        """The estimators in order, if there are several."""
        return self.tables.get("ranking")

    @property
    def replicates(self) -> pd.DataFrame | None:
        """Every fit, if there are estimators. It is read from disk each time."""
        return self._large("replicates")

    @property
    def projections(self) -> pd.DataFrame | None:
        """Every projected year, if there are policies. It is read from disk each time."""
        return self._large("projections")

    def _large(self, name: str) -> pd.DataFrame | None:
        path = self._results.large_tables.get(name)
        if path is not None and not path.is_file():
            raise InputError(f"{path}: this file of the results is no longer there.")
        return None if path is None else pd.read_parquet(path)


def run(
    scenario: ScenarioSource,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    estimators: Functions | None = None,
    out: PathArgument | None = None,
    save_data: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> RunResult:
    """Run a scenario: the path of its file, or the file's contents as a dict.

    `estimators` adds Python functions by name. With `out`, results go to `out/<file's stem>/`
    as they do from the command line; without it, nothing is kept on disk.
    """
    workers = Workers(jobs, scheduler)
    loaded = load_scenario(scenario, replicates=replicates, seed=seed, functions=estimators)
    check_expectations(loaded)
    return run_loaded(
        loaded, workers, out=out, save_data=save_data, report=report, progress=progress
    )


def run_loaded(
    scenario: Scenario,
    workers: Workers,
    *,
    out: PathArgument | None,
    save_data: bool,
    report: bool,
    progress: Progress | None = None,
    resume: bool = True,
) -> RunResult:
    """As `run`, for a scenario that has been read."""
    if out is None:
        if save_data:
            raise InputError("Saving the data needs a folder to write to: give `out` too.")
        scratch = tempfile.TemporaryDirectory(prefix="simtest-")
        folder = Path(scratch.name)
        result = RunResult(run_study(scenario, folder, folder, workers, progress))
        discard_batches(folder)
        result._scratch = scratch
        return result
    with locked_folder(Path(out) / scenario.name) as place:
        if not resume:
            discard_batches(place.batches)
        found = run_study(
            scenario, place.batches, place.staging, workers, progress, save_data=save_data
        )
        found = publish(found, place, report=report)
        discard_batches(place.batches)
    return RunResult(found, place.path)
