"""`simtest markov`."""

from pathlib import Path
from typing import Annotated

import typer

from simtest.cli import options
from simtest.cli.console import (
    print_closing,
    print_tables,
    print_warnings,
    results_of,
    working,
)


def command(
    scenario: Annotated[Path, typer.Argument(help="A scenario with a logistic operating model.")],
    transitions: Annotated[
        bool, typer.Option("--transitions", help="Also write the transition matrices.")
    ] = False,
    out: options.OutOption = options.DEFAULT_OUT,
    report: options.ReportOption = True,
) -> None:
    """Solve quota policies exactly, by MacCall's Markov chain."""
    from simtest.api.markov import solve_markov
    from simtest.cli.closing_tables import markov_tables

    with working(scenario.stem):
        result = solve_markov(scenario, out=out, report=report, transitions=transitions)
    print_warnings(result.record)
    print_tables(markov_tables(results_of(result)))
    print_closing(result)
