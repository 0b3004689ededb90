"""`simtest.tune`."""

from pathlib import Path

import pandas as pd

from simtest.api.result import PathArgument, Result, store
from simtest.engine.batches import Progress, Workers
from simtest.scenario.load import ScenarioSource, load_scenario
from simtest.study.store.folder import locked_folder
from simtest.study.tune.results import tune_scenario


class TuneResult(Result):
    """The quota rule with the most yield under a limit on risk, and the rules that it beat."""

    @property
    def best(self) -> pd.DataFrame:
        """A row for each case. Read its `status` first: there may be no such rule."""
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
    progress: Progress | None = None,
) -> TuneResult:
    """Find the slope and cutoff with the most yield under the scenario's `[tune]` limit on risk.

    `scenario` is a file, or its contents as a mapping. With `out`, results are written to a folder
    in it that is named after the file.
    """
    loaded = load_scenario(scenario, replicates=replicates, seed=seed)
    workers = Workers(jobs, scheduler)
    if out is not None:
        with locked_folder(Path(out) / loaded.name):
            pass  # a folder that cannot be written should fail before the search, not after
    results = tune_scenario(loaded, workers=workers, progress=progress)
    return TuneResult(results, store(results, out, report=report))
