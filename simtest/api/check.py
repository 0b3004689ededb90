"""`simtest.check`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from simtest.api.result import PathArgument
from simtest.api.run import run_loaded
from simtest.data.doubts import Doubt, strict_complaint
from simtest.engine.batches import Progress, Workers
from simtest.errors import InputError, SimtestError
from simtest.files.scratch import temporary_folder
from simtest.report.check_text import complaints, likely_causes
from simtest.report.junit import begin_junit, write_junit
from simtest.scenario.cases import Scenario
from simtest.scenario.load import load_scenario, scenario_files
from simtest.study.check import expectations, regression
from simtest.study.check.baselines import baseline_of, read_baseline, write_baseline
from simtest.study.run import run_study
from simtest.study.store.results import Results


@dataclass(frozen=True, repr=False)
class CheckResult:
    """Every value that was compared with a baseline or a limit, and whether it passed."""

    comparisons: pd.DataFrame
    """A row for each value that was compared with a baseline."""
    expectations: pd.DataFrame
    """A row for each value that was held to an `[expect]` limit."""
    complaints: dict[str, list[str]]
    """For each scenario, what failed, in words."""
    doubts: dict[str, list[Doubt]] = field(default_factory=dict)
    """For each scenario, what undermines its numbers. Only `strict` makes a doubt fail it."""

    @property
    def passed(self) -> bool:
        """Whether nothing failed. It is also the result's truth value."""
        return not any(self.complaints.values())

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        lines = [f"{name}: {line}" for name, found in self.complaints.items() for line in found]
        doubts = self.doubts.items()
        lines[:0] = [f"{n}: [{d['code']}] {d['message']}" for n, found in doubts for d in found]
        return "\n".join([f"<simtest check: {'passed' if self.passed else 'failed'}>", *lines])


def check(
    scenarios: PathArgument | Sequence[PathArgument],
    *,
    baselines: PathArgument | None = None,
    update: bool = False,
    statistical: bool = False,
    expect_only: bool = False,
    junit: PathArgument | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathArgument | None = None,
    save_data: bool = False,
    report: bool = True,
    strict: bool = False,
    progress: Progress | None = None,
) -> CheckResult:
    """Run scenarios afresh, and hold them to their baselines and their `[expect]` limits.

    An error in one scenario is raised after the others have been checked and `junit` is written.
    Its `result` holds what they gave.

    Parameters
    ----------
    scenarios : str or path, or a sequence of them
        The scenario files.
    baselines : str or path, optional
        The folder of the baselines; by default `baselines/` beside each scenario.
    update : bool, default False
        Store the results as the baselines, in place of comparing them.
    statistical : bool, default False
        Allow a value to move by Monte Carlo error, not only by rounding.
    expect_only : bool, default False
        Enforce the `[expect]` limits alone, with no baseline.
    junit : str or path, optional
        A file to write the outcome to, as JUnit XML.
    replicates : int, optional
        The number of replicates, in place of each file's.
    seed : int, optional
        The seed of the random numbers, in place of each file's.
    jobs : int, optional
        The number of cores to use; all of them by default. Results do not depend on it.
    scheduler : str, optional
        The address of a dask.distributed scheduler to send the batches to.
    out : str or path, optional
        Also keep each scenario's results, in `out/<the file's stem>/`.
    save_data : bool, default False
        Also write the synthetic data sets and their truth. It needs `out`.
    report : bool, default True
        Whether to write report.html and its figures with the results in `out`.
    strict : bool, default False
        Fail a scenario on a doubt that its file does not `accept`.
    progress : callable, optional
        Called as `progress(done, total)` while the work goes on.

    Returns
    -------
    CheckResult
        True if everything passed. A check that fails raises nothing: see its `complaints`.

    Raises
    ------
    InputError
        If a scenario or an argument cannot be used, or a baseline is missing.
    SimtestError
        If no fit of a scenario converges, or the results cannot be written.

    Examples
    --------
    >>> import simtest
    >>> from pathlib import Path
    >>> _ = Path("small.toml").write_text('stock = "anchovy_1994"')
    >>> _ = simtest.check("small.toml", replicates=20, update=True)
    >>> simtest.check("small.toml", replicates=20).passed
    True
    >>> simtest.check("small.toml", replicates=20, seed=2).passed
    False
    """
    with _whole_command(junit):
        if expect_only and (update or statistical):
            raise InputError(
                "--expect-only uses no baseline, so --update and --statistical do not apply."
            )
        workers = Workers(jobs, scheduler)
        paths = scenario_files([scenarios] if isinstance(scenarios, str | PathLike) else scenarios)
        if not paths:
            raise InputError("There is no scenario to check.")
        folders = {p.stem: Path(baselines or p.parent / "baselines") / p.stem for p in paths}
        errors: dict[str, Exception] = {}
        loaded: list[Scenario] = []
        old: dict[str, Results] = {}
        for path in paths:
            with _noting(errors, path.stem):
                scenario = load_scenario(path, replicates=replicates, seed=seed)
                expectations.check_expectations(scenario)
                if expect_only and not scenario.spec.expect:
                    raise InputError(f"{path}: it has no [expect] section, so nothing could fail.")
                if not (update or expect_only):
                    old[path.stem] = read_baseline(folders[path.stem])
                    if statistical:
                        _require_enough_replicates(scenario, old[path.stem])
                loaded.append(scenario)

        new: dict[str, Results] = {}
        limits: list[dict[str, object]] = []
        records: dict[str, dict[str, Any]] = {}
        for scenario in loaded:
            with _noting(errors, scenario.name):
                results = _recompute(scenario, workers, progress, out, save_data, report)
                limits += expectations.judge_expectations(scenario, results)
                if update:
                    write_baseline(baseline_of(results), folders[scenario.name])
                new[scenario.name], records[scenario.name] = baseline_of(results), results.record
        result = _with_doubts(_judge(old, new, limits, statistical), records, strict)
    if junit is not None:
        write_junit(
            Path(junit),
            {name: result.complaints.get(name, []) for name in folders},
            errors,
            result.doubts,
        )
    if errors:
        raise _as_one(list(errors.values()), result)
    return result


def _with_doubts(
    result: CheckResult, records: dict[str, dict[str, Any]], strict: bool
) -> CheckResult:
    found = {name: list(lines) for name, lines in result.complaints.items()}
    for name, record in records.items():
        if strict and (complaint := strict_complaint(record)):
            found[name].insert(0, complaint)
    return replace(result, complaints=found, doubts={n: r["doubts"] for n, r in records.items()})


@contextmanager
def _whole_command(junit: PathArgument | None) -> Iterator[None]:
    """Replace an earlier JUnit file at once, so that not even a kill leaves its pass standing."""
    if junit is not None:
        begin_junit(Path(junit))
    try:
        yield
    except Exception as error:
        if junit is not None:
            write_junit(Path(junit), {"check": []}, {"check": error}, {})
        raise


@contextmanager
def _noting(errors: dict[str, Exception], scenario: str) -> Iterator[None]:
    """Keep a scenario's error for later, so that the others are still checked."""
    try:
        yield
    except Exception as error:
        errors[scenario] = error


def _as_one(errors: list[Exception], result: CheckResult) -> Exception:
    """Bad input outranks work that failed, and an error that nobody foresaw outranks both."""
    for error in errors:
        if not isinstance(error, SimtestError):
            return error
    kind = InputError if any(isinstance(e, InputError) for e in errors) else SimtestError
    joined = kind("\n".join(dict.fromkeys(map(str, errors))))
    joined.result = result
    return joined


def _judge(
    old: dict[str, Results],
    new: dict[str, Results],
    limits: list[dict[str, object]],
    statistical: bool,
) -> CheckResult:
    pairs = [(old[name], new[name]) for name in new if name in old]
    comparisons = pd.DataFrame(columns=regression.COLUMNS)
    if pairs:
        comparisons = regression.compare(pairs, statistical=statistical)
    judged = pd.DataFrame(limits, columns=expectations.COLUMNS)
    found = {name: complaints(name, comparisons, judged) for name in new}
    moved = set(comparisons.loc[~comparisons["passed"].astype(bool), "scenario"])
    for before, now in pairs:
        if now.name in moved:
            found[now.name] += likely_causes(before, now, statistical=statistical)
    return CheckResult(comparisons, judged, found)


def _require_enough_replicates(scenario: Scenario, baseline: Results) -> None:
    counts = [case["replicates"] for case in baseline.record["cases"].values()]
    counts += [case.spec.replicates for case in scenario.cases]
    if min(counts) < regression.FEWEST_REPLICATES:
        raise InputError(
            f"{scenario.path}: --statistical needs at least {regression.FEWEST_REPLICATES} "
            "replicates, in the run and in its baseline."
        )


def _recompute(
    scenario: Scenario,
    workers: Workers,
    progress: Progress | None,
    out: PathArgument | None,
    save_data: bool,
    report: bool,
) -> Results:
    if out is not None or save_data:
        result = run_loaded(
            scenario,
            workers,
            out=out,
            save_data=save_data,
            report=report,
            progress=progress,
            resume=False,
        )
        return Results("run", scenario.name, result.record, result.tables)
    with temporary_folder() as folder:
        return run_study(scenario, folder, None, workers, progress)
