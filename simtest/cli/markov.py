"""`simtest markov`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simtest.cli import options
from simtest.cli.console import print_closing, print_table, print_warnings, working
from simtest.report.kit.wording import is_known, limit, statistic_in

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
    print_warnings(result.record)
    cases = result.performance.groupby("case", sort=False)
    for name, rows in cases:
        _print_policies(str(name) if len(cases) > 1 else "statistic", rows, result.record["units"])
    print_closing(result)


def _print_policies(heading: str, performance: "pd.DataFrame", units: str) -> None:
    from simtest.report.kit.tables import finished

    cells: dict[str, list[str]] = {}
    for row in performance.to_dict("records"):
        label = row["statistic"]
        if is_known(row["threshold"]):
            label += f" {limit(row['threshold'])}"
        cells.setdefault(label, []).append(statistic_in(row))
    rows = [[label, *values] for label, values in cells.items()]
    note = f"Biomass and yield are in {units}." if units else ""
    print_table(finished("", [heading, *performance["policy"].unique()], rows, [0], note))
