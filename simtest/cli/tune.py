"""`simtest tune`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simtest.cli import options
from simtest.cli.console import fail_on_doubts, print_closing, print_table, print_warnings, working
from simtest.report.kit.wording import limit, number_in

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
    """Tune a rule to the most yield under a limit on risk."""
    from simtest.api.tune import tune
    from simtest.report.kit.selection import tuned_keys
    from simtest.report.markov.tables import case_table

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
    for (name, rules), about in zip(cases, result.record["tuning"], strict=True):
        heading = str(name) if len(cases) > 1 else "frontier"
        _print_frontier(heading, rules, tuned_keys(about), result.record)
    if "by_case" in result.tables:
        print_table(case_table(result.tables["by_case"]))
    print_closing(result)
    fail_on_doubts(strict, result)


def _print_frontier(
    heading: str, rules: "pd.DataFrame", keys: list[str], record: Mapping[str, Any]
) -> None:
    """The best rule, and others spread evenly over the frontier's range of yield."""
    from simtest.report.kit.tables import finished

    yields = rules["yield_mean"]
    step = (yields.max() - yields.min()) / (_ROWS_SHOWN - 1) or 1.0
    shown = rules[~((yields - yields.min()) / step).round().duplicated(keep="last") | rules["best"]]
    rows = [
        [
            "best" if rule["best"] else "" if rule["meets_limit"] else "too risky",
            *(limit(rule[key]) for key in keys),
            *(number_in(rule, key) for key in ("yield_mean", "risk")),
        ]
        for rule in shown.to_dict("records")
    ]
    units = record["units"], record.get("spawning_unit", record["units"])
    unit, spawning = (f" ({name})" if name else "" for name in units)
    headings = [
        heading,
        *(key + spawning if key == "cutoff" else key for key in keys),
        f"mean yield{unit}",
        "risk",
    ]
    print_table(finished("", headings, rows, [0]))
