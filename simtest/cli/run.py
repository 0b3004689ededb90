"""`simtest run`."""

from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from simtest.cli import options
from simtest.cli.console import (
    fail_on_doubts,
    loading,
    print_closing,
    print_tables,
    print_warnings,
    results_of,
    working,
)


def command(
    scenarios: Annotated[list[Path], typer.Argument(metavar="SCENARIO...")],
    replicates: options.ReplicatesOption = None,
    seed: options.SeedOption = None,
    jobs: options.JobsOption = None,
    scheduler: options.SchedulerOption = None,
    save_data: options.SaveDataOption = False,
    out: options.OutOption = options.DEFAULT_OUT,
    report: options.ReportOption = True,
    strict: options.StrictOption = False,
) -> None:
    """Simulate scenarios, fit their estimators, and show how wrong they are."""
    with loading():
        from simtest.api.run import run_loaded
        from simtest.cli.closing_tables import compared_tables, run_tables
        from simtest.engine.batches import Workers
        from simtest.scenario.load import load_scenarios
        from simtest.study.check.expectations import check_expectations

        if report:
            import_module("simtest.report.page")

    workers, results = Workers(jobs, scheduler), {}
    loaded = load_scenarios(scenarios, replicates=replicates, seed=seed)
    for scenario in loaded:
        check_expectations(scenario)
    for scenario in loaded:
        with working(scenario.name) as progress:
            result = run_loaded(
                scenario, workers, out=out, save_data=save_data, report=report, progress=progress
            )
        print(": ".join(filter(None, [scenario.name, scenario.description])), end="\n\n")
        print_warnings(result.record)
        if resumed := result.record["resumed_replicates"]:
            print(f"Resumed an unfinished run, with {resumed:,} replicates already done.\n")
        print_tables(run_tables(results_of(result)))
        print_closing(result)
        print()
        results[scenario.name] = result
    runs = {name: results_of(result) for name, result in results.items()}
    if len(runs) > 1 and (compared := list(compared_tables(runs))):
        if doubted := [name for name, result in results.items() if result.doubts]:
            print(f"In doubt, as their warnings say: {', '.join(doubted)}.")
        print_tables(compared)
    fail_on_doubts(strict, *results.values())
