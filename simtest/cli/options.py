"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_OUT = Path("results")

OutOption = Annotated[
    Path, typer.Option(help="Results go to a folder in here, named after the file.")
]
ReportOption = Annotated[bool, typer.Option(help="Write report.html and its figures.")]
ReplicatesOption = Annotated[int | None, typer.Option(help="Replicates, in place of the file's.")]
SeedOption = Annotated[int | None, typer.Option(help="The seed, in place of the file's.")]
JobsOption = Annotated[int | None, typer.Option(help="Cores to use; all of them by default.")]
SchedulerOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Send the batches to this dask.distributed scheduler."),
]
SaveDataOption = Annotated[
    bool, typer.Option("--save-data", help="Also write the synthetic data sets and their truth.")
]
StrictOption = Annotated[
    bool, typer.Option("--strict", help="Exit with 1 on a doubt that the file does not accept.")
]
