"""`simtest tune`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simtest.cli import options
from simtest.cli.console import fail_on_doubts, print_closing, print_table, print_warnings, working
from simtest.report.kit.wording import number_in

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 10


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
    """Find the quota rule with the most yield under a limit on risk."""
    from simtest.api.tune import tune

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
    cases = result.frontier.groupby("case", sort=False)
    for name, rules in cases:
        _print_frontier(str(name) if len(cases) > 1 else "frontier", rules, result.record["units"])
    print_closing(result)
    fail_on_doubts(strict, result)


def _print_frontier(heading: str, rules: "pd.DataFrame", units: str) -> None:
    """The best rule, and others spread evenly over the frontier's range of yield."""
    from simtest.report.kit.tables import finished

    yields = rules["yield_mean"]
    step = (yields.max() - yields.min()) / (_ROWS_SHOWN - 1) or 1.0
    shown = rules[~((yields - yields.min()) / step).round().duplicated(keep="last") | rules["best"]]
    rows = [
        [
            "best" if rule["best"] else "" if rule["meets_limit"] else "too risky",
            *(number_in(rule, key) for key in ("slope", "cutoff", "yield_mean", "risk")),
        ]
        for rule in shown.to_dict("records")
    ]
    unit = f" ({units})" if units else ""
    headings = [heading, "slope", f"cutoff{unit}", f"mean yield{unit}", "risk"]
    print_table(finished("", headings, rows, [0]))
