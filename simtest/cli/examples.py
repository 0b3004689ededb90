"""`simtest examples`."""

from pathlib import Path
from typing import Annotated

import typer


def command(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Copy the shipped scenarios and stocks, and JSON Schemas for editors, into a folder."""
    from simtest.api.examples import examples

    print(f"{len(examples(folder))} files are in {folder}. From that folder, try:")
    print("  python -m simtest run scenarios/high_F_alt_R.toml")
