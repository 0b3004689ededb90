"""`simtest.tune`."""

from pathlib import Path

import pandas as pd

from simtest.api.result import PathArgument, Result, enforce, store
from simtest.engine.batches import Progress, Workers
from simtest.scenario.load import ScenarioSource, load_scenario
from simtest.study.store.folder import locked_folder
from simtest.study.tune.results import tune_scenario


class TuneResult(Result):
    """The quota rule with the most yield under a limit on risk, and the rules that it beat."""

    @property
    def best(self) -> pd.DataFrame:
        """A row for each case, or one for all. Read its `status` first: there may be no rule."""
        return self.tables["best_rule"]

    @property
    def frontier(self) -> pd.DataFrame:
        """The rules that no other beats in both yield and risk, from the safest up."""
        tried = self.tables["frontier"]
        return tried[tried["on_frontier"]].reset_index(drop=True)


def tune(
    scenario: ScenarioSource,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathArgument | None = None,
    report: bool = True,
    strict: bool = False,
    progress: Progress | None = None,
) -> TuneResult:
    """Tune one or two keys of a rule to the most yield under the `[tune]` limit on risk.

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
    out : str or path, optional
        Results are written to `out/<the file's stem>/`. Without it, nothing is kept on disk.
    report : bool, default True
        Whether to write report.html and its figures with the results in `out`.
    strict : bool, default False
        Raise SimtestError on a doubt that the file does not `accept`. Results are still written.
    progress : callable, optional
        Called as `progress(done, total)` while the work goes on.

    Returns
    -------
    TuneResult
        The `best` rule of each case, and the `frontier` of yield against risk. If no rule meets the
        limit, the `status` of `best` says so and nothing is raised.

    Raises
    ------
    InputError
        If the scenario or an argument cannot be used.
    SimtestError
        If the results cannot be written.

    Examples
    --------
    >>> import simtest
    >>> import tomllib
    >>> from pathlib import Path
    >>> _ = simtest.examples("work")
    >>> scenario = tomllib.loads(Path("work/scenarios/markov_policies.toml").read_text())
    >>> scenario["tune"] = {"max_risk": 0.1, "steps": 3, "refinements": 1}
    >>> best = simtest.tune(scenario, replicates=20).best
    >>> best["risk"].item() <= 0.1
    True
    """
    loaded = load_scenario(scenario, replicates=replicates, seed=seed)
    workers = Workers(jobs, scheduler)
    if out is not None:
        with locked_folder(Path(out) / loaded.name):
            pass  # a folder that cannot be written should fail before the search, not after
    results = tune_scenario(loaded, workers=workers, progress=progress)
    result = TuneResult(results, store(results, out, report=report))
    enforce(result, strict)
    return result
