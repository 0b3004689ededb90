"""`simtest check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simtest.cli import options
from simtest.cli.console import note, working
from simtest.errors import SimtestError

if TYPE_CHECKING:
    from simtest.api.check import CheckResult


def _begin(junit: Path | None) -> Path | None:
    """Before the other options are read: a slip in one must not leave an earlier pass standing."""
    if junit is not None:
        from simtest.report.junit import begin_junit

        begin_junit(junit)
    return junit


def command(
    scenarios: Annotated[list[Path], typer.Argument(metavar="SCENARIO...")],
    baselines: Annotated[
        Path | None, typer.Option(help="Their folder; by default baselines/ beside the scenario.")
    ] = None,
    update: Annotated[
        bool, typer.Option("--update", help="Accept the results as the baselines.")
    ] = False,
    statistical: Annotated[
        bool, typer.Option("--statistical", help="Allow Monte Carlo error, not only rounding.")
    ] = False,
    expect_only: Annotated[
        bool, typer.Option("--expect-only", help="Enforce the [expect] limits, with no baseline.")
    ] = False,
    junit: Annotated[
        Path | None,
        typer.Option(help="Write JUnit XML to this file.", callback=_begin, is_eager=True),
    ] = None,
    replicates: options.ReplicatesOption = None,
    seed: options.SeedOption = None,
    jobs: options.JobsOption = None,
    scheduler: options.SchedulerOption = None,
    save_data: options.SaveDataOption = False,
    out: Annotated[Path | None, typer.Option(help="Also keep the results, in this folder.")] = None,
    report: options.ReportOption = True,
    strict: options.StrictOption = False,
) -> None:
    """Run scenarios afresh, and fail if they have moved or break a limit."""
    from simtest.api.check import check

    try:
        with working("checking") as progress:
            result = check(
                scenarios,
                baselines=baselines,
                update=update,
                statistical=statistical,
                expect_only=expect_only,
                junit=junit,
                replicates=replicates,
                seed=seed,
                jobs=jobs,
                scheduler=scheduler,
                out=out or (options.DEFAULT_OUT if save_data else None),
                save_data=save_data,
                report=report,
                strict=strict,
                progress=progress,
            )
    except SimtestError as error:
        if error.result is not None:
            _print(error.result, update)
        raise
    _print(result, update)
    if not result.passed:
        raise typer.Exit(1)


def _print(result: "CheckResult", update: bool) -> None:
    for name, lines in result.complaints.items():
        for found in result.doubts.get(name, []):
            note(f"warning: {name}: [{found['code']}] {found['message']}")
        values, limits = (
            (t["scenario"] == name).sum() for t in (result.comparisons, result.expectations)
        )
        parts = ["baseline updated"] if update else []
        if values:
            parts.append(f"{values:,} values compared")
        if limits:
            parts.append(f"{limits:,} held to limits")
        if codes := dict.fromkeys(found["code"] for found in result.doubts.get(name, [])):
            parts.append(f"in doubt ({', '.join(codes)})")
        print(f"{'FAILED' if lines else 'ok'}  {name}: {', '.join(parts)}", flush=True)
        for line in lines:
            print(f"    {line}")
