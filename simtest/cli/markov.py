"""`simtest markov`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simtest.cli import options
from simtest.cli.console import number, print_closing, print_table, working

if TYPE_CHECKING:
    import pandas as pd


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

    with working(scenario.stem):
        result = solve_markov(scenario, out=out, report=report, transitions=transitions)
    cases = result.performance.groupby("case", sort=False)
    for name, rows in cases:
        _print_policies(str(name) if len(cases) > 1 else "statistic", rows, result.record["units"])
    print_closing(result)


def _print_policies(heading: str, performance: "pd.DataFrame", units: str) -> None:
    from simtest.report.kit.wording import amount

    limits = performance["threshold"]
    thresholds = limits.map(lambda limit: f" {amount(limit, 6)}", na_action="ignore").fillna("")
    labels = performance["statistic"] + thresholds.astype(str)
    rows = [
        [str(label), *map(number, values)]
        for label, values in performance["value"].groupby(labels, sort=False)
    ]
    title = f"Biomass and yield are in {units}." if units else ""
    print_table([heading, *performance["policy"].unique()], rows, title=title)
