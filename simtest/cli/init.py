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
            "of observations; JABBA's three files; or a Stock Synthesis 3.30 data file."
        ),
    ],
    out: Annotated[Path, typer.Option(help="The folder for the new files.")] = Path(),
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook to read.")] = None,
    decimal: Annotated[
        str | None, typer.Option(help='The decimal mark, "." or ",", if 1,234 is unclear.')
    ] = None,
) -> None:
    """Write a commented stock file and a self-test scenario for your data."""
    from simtest.api.init import init
    from simtest.data.assumptions import FILL_IN

    result = init(*data, out=out, sheet=sheet, decimal=cast(Literal[".", ","] | None, decimal))
    for path in [result.stock, result.scenario, *result.tables]:
        print(f"Wrote {path}")
    print("", *(f"- {line}" for line in result.notes), "", sep="\n", flush=True)
    for warning in result.warnings:
        note(f"warning: {warning}")
    stock = _as_argument(result.stock)
    first = f"Settle the warnings in {result.stock}, and then a" if result.warnings else "A"
    print(f"{first} production model needs nothing more:")
    print(f"  simtest fit {stock} --estimator schaefer")
    print(f'For SMPAR, replace each "{FILL_IN}" in {result.stock}. Then:')
    print(f"  simtest fit {stock}")
    print(f"  simtest run {_as_argument(result.scenario)}")


def _as_argument(path: Path) -> str:
    """Double quotes work in every shell."""
    return str(path) if re.fullmatch(r"[\w./\\:-]+", str(path)) else f'"{path}"'
