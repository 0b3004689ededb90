"""`simtest.run`."""

from pathlib import Path

import pandas as pd

from simtest.api.result import PathArgument, Result, enforce, publish
from simtest.engine.batches import Progress, Workers
from simtest.errors import InputError
from simtest.files.scratch import ScratchFolder, scratch_folder, writing_to
from simtest.scenario.cases import Scenario
from simtest.scenario.load import Functions, ScenarioSource, load_scenario
from simtest.study.check.expectations import check_expectations
from simtest.study.run import run_study
from simtest.study.store.batch_files import discard_batches
from simtest.study.store.folder import locked_folder
from simtest.study.store.tables import read_stored_parquet


class RunResult(Result):
    """The results of a simulation test."""

    # Holds the per-replicate files of a run that was not stored, for as long as this object lives.
    _scratch: ScratchFolder | None = None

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
    def reference_points(self) -> pd.DataFrame | None:
        """Those of each case's truth, if it has any."""
        return self.tables.get("reference_points")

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
        if path is None:
            return None
        return read_stored_parquet(path, self._results.checksums.get(path.name))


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
    strict: bool = False,
    progress: Progress | None = None,
) -> RunResult:
    """Simulate a scenario, fit its estimators, and measure how wrong they are.

    A scenario with policies is also projected under each of them. A fit that fails is counted in
    the result, and raises nothing.

    Parameters
    ----------
    scenario : str or path or mapping
        A scenario file, or its contents as a dict.
    replicates : int, optional
        The number of replicates, in place of the file's.
    seed : int, optional
        The seed of the random numbers, in place of the file's.
    jobs : int, optional
        The number of cores to use; all of them by default. Results do not depend on it.
    scheduler : str, optional
        The address of a dask.distributed scheduler to send the batches to.
    estimators : mapping of str to callable, optional
        Python functions to test as estimators, by name. Each is called as `function(catches,
        observations, settings)` and returns a DataFrame with the columns `quantity`, `year`,
        `estimate` and optionally `se`.
    out : str or path, optional
        Results are written to `out/<the file's stem>/`. Without it, nothing is kept on disk.
    save_data : bool, default False
        Also write the synthetic data sets and their truth. It needs `out`.
    report : bool, default True
        Whether to write report.html and its figures with the results in `out`.
    strict : bool, default False
        Raise SimtestError on a doubt that the file does not `accept`. Results are still written.
    progress : callable, optional
        Called as `progress(done, total)` while the work goes on.

    Returns
    -------
    RunResult
        The errors in `summary`, the failed fits in `failures`, and any policies' `performance`.

    Raises
    ------
    InputError
        If the scenario, its stock or an argument cannot be used.
    SimtestError
        If no fit of any estimator converges, or the results cannot be written.

    Examples
    --------
    >>> import simtest
    >>> result = simtest.run({"stock": "anchovy_1994"}, replicates=20, seed=1)
    >>> last = result.summary.query("quantity == 'biomass' and year == 1991")
    >>> last[["estimator", "n", "failed"]].to_dict("records")
    [{'estimator': 'smpar', 'n': 20, 'failed': 0}]
    """
    workers = Workers(jobs, scheduler)
    loaded = load_scenario(scenario, replicates=replicates, seed=seed, functions=estimators)
    check_expectations(loaded)
    result = run_loaded(
        loaded, workers, out=out, save_data=save_data, report=report, progress=progress
    )
    enforce(result, strict)
    return result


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
        scratch = scratch_folder()
        try:
            with writing_to(scratch) as folder:
                result = RunResult(run_study(scenario, folder, folder, workers, progress))
        except BaseException:
            scratch.cleanup()  # a notebook keeps the traceback, and with it the folder
            raise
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
