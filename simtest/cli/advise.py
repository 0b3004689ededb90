"""`simtest advise`."""

from pathlib import Path
from typing import Annotated

import typer

from simtest.cli import options
from simtest.cli.console import (
    fail_on_doubts,
    print_closing,
    print_tables,
    print_warnings,
    results_of,
    working,
)


def command(
    scenario: Annotated[Path, typer.Argument(help="A scenario with a stock and policies.")],
    year: Annotated[
        int | None, typer.Option(help="The year of the quota; by default the next.")
    ] = None,
    out: options.OutOption = options.DEFAULT_OUT,
    report: options.ReportOption = True,
    strict: options.StrictOption = False,
) -> None:
    """Say what each rule advises for next year, from the real data."""
    from simtest.api.advise import advise
    from simtest.report.advice import advice_overview, step_tables

    with working(scenario.stem):
        result = advise(scenario, year=year, out=out, report=report)
    print_warnings(result.record)
    print_tables([*step_tables(result.tables), *advice_overview(results_of(result))])
    print_closing(result)
    fail_on_doubts(strict, result)
    if result.advice["quota"].isna().any():
        raise typer.Exit(1)
