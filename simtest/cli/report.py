"""`simtest report`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folders: Annotated[list[Path], typer.Argument(metavar="FOLDER...")],
    out: Annotated[
        Path | None,
        typer.Option(help="Where to write; by default the folder, or comparison/ beside several."),
    ] = None,
) -> None:
    """Write report.html again from stored results; with several folders, compare them."""
    from simtest.api.load import write_report

    print(f"The report is {write_report(folders, out=out)}")
