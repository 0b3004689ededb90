"""`simtest init`."""

import re
from pathlib import Path
from typing import Annotated, Literal, cast

import typer

from simtest.cli.console import note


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
    from simtest.data.assumptions import FILL_IN

    mark = cast(Literal[".", ","] | None, decimal)
    result = init(*data, out=out, sheet=sheet, decimal=mark, catch=catch, index=index, stock=stock)
    scenarios = list(dict.fromkeys(filter(None, [result.scenario, result.quota_rules])))
    for path in [result.stock, *scenarios, *([] if result.is_complete else result.tables)]:
        print(f"Wrote {path}")
    if result.is_complete:
        print(f"Wrote {len(result.tables)} tables in {result.tables[0].parent}")
    print("", *(f"- {line}" for line in result.notes), "", sep="\n", flush=True)
    for warning in result.warnings:
        note(f"warning: {warning}")
    file = _as_argument(result.stock)
    if result.is_complete:
        print("First check the warnings. Then:" if result.warnings else "Nothing is to fill in:")
        if result.quota_rules is None:
            print(f"  simtest fit {file}")
        for scenario in scenarios:
            print(f"  simtest run {_as_argument(scenario)}")
        return
    if result.warnings:
        print(f"First settle the warnings, in {result.stock}. Then, for a production model:")
    else:
        print("Check the catch and the indices above. Then, for a production model:")
    print(f"  simtest fit {file} --estimator state_space")
    print(f'For SMPAR, replace each "{FILL_IN}" in {result.stock}. Then:')
    print(f"  simtest fit {file}")
    print(f"  simtest run {_as_argument(result.scenario)}")


def _as_argument(path: Path) -> str:
    """Double quotes work in every shell."""
    return str(path) if re.fullmatch(r"[\w./\\:-]+", str(path)) else f'"{path}"'
