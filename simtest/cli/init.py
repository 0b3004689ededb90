"""`simtest init`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, cast

import typer

from simtest.cli.console import note

if TYPE_CHECKING:
    from simtest.importers.written import InitResult


def command(
    data: Annotated[
        list[Path],
        typer.Argument(
            help="A table of catches and indices (CSV, TSV or xlsx); a table of catches and one "
            "of observations; JABBA's three files; a Stock Synthesis 3.30 data file, its "
            "Report.sso, or both; or a folder of tables by year and age (SAM, FLR, Lowestoft)."
        ),
    ],
    out: Annotated[Path, typer.Option(help="The folder for the new files.")] = Path(),
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook to read.")] = None,
    decimal: Annotated[
        str | None, typer.Option(help='The decimal mark, "." or ",", if 1,234 is unclear.')
    ] = None,
    catch: Annotated[
        list[str] | None,
        typer.Option(help="The column of the catch. Repeat it for columns that are to be added."),
    ] = None,
    index: Annotated[
        list[str] | None,
        typer.Option(help="The name of an index. Repeat it for each; no other is used."),
    ] = None,
    stock: Annotated[
        str | None, typer.Option(help="The stock to read, from a table of several.")
    ] = None,
) -> None:
    """Write a commented stock file and a self-test scenario for your data."""
    from simtest.api.init import init

    mark = cast(Literal[".", ","] | None, decimal)
    result = init(*data, out=out, sheet=sheet, decimal=mark, catch=catch, index=index, stock=stock)
    print("What was read, assumed and left out:", *(f"- {line}" for line in result.notes), sep="\n")
    print(flush=True)
    for warning in result.warnings:
        note(f"warning: {warning}")
    if result.warnings:
        note("")
    print(*_written(result), "", *_next_steps(result), sep="\n")


def _scenarios(result: "InitResult") -> list[Path]:
    paths = [result.production_test, result.scenario, result.quota_rules]
    return list(dict.fromkeys(filter(None, paths)))


def _written(result: "InitResult") -> list[str]:
    lines = [f"Wrote {path}" for path in [result.stock, *_scenarios(result)]]
    if result.is_complete:
        return [*lines, f"Wrote {len(result.tables)} tables in {result.tables[0].parent}"]
    return [*lines, *(f"Wrote {path}" for path in result.tables)]


def _next_steps(result: "InitResult") -> list[str]:
    from simtest.data.assumptions import FILL_IN
    from simtest.report.kit.wording import quoted

    fit = f"  simtest fit {quoted(result.stock)}"
    runs = [f"  simtest run {quoted(path)}" for path in _scenarios(result)]
    first = "Check that what was read, above, is what you meant."
    if result.warnings:
        first = f"First settle the warnings above: check each, and edit {result.stock} if need be."
    if result.production_test is not None:
        return [
            first,
            "Next, fit a production model, which needs no biology, and see how wrong it can be:",
            f"{fit} --estimator state_space",
            runs[0],
            f'For SMPAR, a model with ages, replace each "{FILL_IN}" in {result.stock}. Then:',
            fit,
            runs[1],
        ]
    if result.quota_rules is None:
        return [first, "Next, fit the stock, and see how wrong the fit can be:", fit, *runs]
    aim = "the estimators, and then some quota rules," if len(runs) > 1 else "some quota rules"
    return [first, f"Next, test {aim} with this assessment as the truth:", *runs]
