"""`simtest survey`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from simtest.cli import options
from simtest.cli.console import (
    print_closing,
    print_table,
    print_warnings,
    results_of,
    working,
)


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A survey file (TOML).")],
    out: options.OutOption = options.DEFAULT_OUT,
    variance: Annotated[
        Literal["paper", "textbook"] | None,
        typer.Option(help="The variance of stratified egg production."),
    ] = None,
    bootstrap: Annotated[
        int | None, typer.Option(metavar="N", help="Resamples of the tows and hauls; 0 for none.")
    ] = None,
    seed: options.SeedOption = None,
    report: options.ReportOption = True,
) -> None:
    """Estimate spawning biomass from an egg production survey."""
    from simtest.api.survey import survey
    from simtest.cli.closing_tables import survey_table

    with working(file.stem):
        result = survey(
            file, out=out, report=report, variance=variance, bootstrap=bootstrap, seed=seed
        )
    print_warnings(result.record)
    print_table(survey_table(results_of(result)))
    print_closing(result)
