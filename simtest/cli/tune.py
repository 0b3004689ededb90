"""`simtest tune`."""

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
    scenario: Annotated[Path, typer.Argument(help="A scenario with a projection and policies.")],
    replicates: options.ReplicatesOption = None,
    seed: options.SeedOption = None,
    jobs: options.JobsOption = None,
    scheduler: options.SchedulerOption = None,
    out: options.OutOption = options.DEFAULT_OUT,
    report: options.ReportOption = True,
    strict: options.StrictOption = False,
) -> None:
    """Tune a rule to the most yield under a limit on risk."""
    with loading():
        from simtest.api.tune import tune
        from simtest.cli.closing_tables import frontier_tables
        from simtest.report.findings import finding_tables

    with working(scenario.stem) as progress:
        result = tune(
            scenario,
            replicates=replicates,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            report=report,
            progress=progress,
        )
    print_warnings(result.record)
    print_tables(frontier_tables(results_of(result)))
    print_tables(finding_tables(results_of(result)))
    print_closing(result)
    fail_on_doubts(strict, result)
