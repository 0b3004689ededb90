"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_OUT = Path("results")

Out = Annotated[Path, typer.Option(help="Results go to a folder in here, named after the file.")]
Report = Annotated[bool, typer.Option(help="Write report.html and its figures.")]
Replicates = Annotated[int | None, typer.Option(help="Replicates, in place of the file's.")]
Seed = Annotated[int | None, typer.Option(help="The seed, in place of the file's.")]
Jobs = Annotated[int | None, typer.Option(help="Cores to use; all of them by default.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Send the batches to this dask.distributed scheduler."),
]
SaveData = Annotated[
    bool, typer.Option("--save-data", help="Also write the synthetic data sets and their truth.")
]
