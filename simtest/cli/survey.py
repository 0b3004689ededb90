"""`simtest survey`."""

from enum import StrEnum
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


class _Formula(StrEnum):
    paper = "paper"
    textbook = "textbook"


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A survey file (TOML).")],
    out: options.OutOption = options.DEFAULT_OUT,
    variance: Annotated[
        _Formula | None, typer.Option(help="The variance of stratified egg production.")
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

    formula: Literal["paper", "textbook"] | None = None
    if variance is not None:
        formula = "paper" if variance is _Formula.paper else "textbook"
    with working(file.stem):
        result = survey(
            file, out=out, report=report, variance=formula, bootstrap=bootstrap, seed=seed
        )
    print_warnings(result.record)
    print_table(survey_table(results_of(result)))
    print_closing(result)
