"""`simtest.load` and `simtest.write_report`: stored results, opened again."""

from collections.abc import Sequence
from importlib import import_module
from os import PathLike
from pathlib import Path

from simtest.api.result import PathArgument, Result
from simtest.errors import InputError
from simtest.study.store.folder import locked_folder, record_file
from simtest.study.store.results import read_results


def load(folder: PathArgument) -> Result:
    """Open a folder's newest results, or those of one record in it, such as `folder/fit.json`.

    The object is of the class that the command's own function returns.
    """
    record = record_file(Path(folder))
    results = read_results(record)
    module = import_module(f"simtest.api.{results.kind}")
    kind: type[Result] = getattr(module, f"{results.kind.capitalize()}Result")
    return kind(results, record.parent)


def write_report(
    folders: PathArgument | Sequence[PathArgument], *, out: PathArgument | None = None
) -> Path:
    """Write report.html from stored results, and return its path. Several are compared.

    It goes into `out`, by default the folder itself, or `comparison` beside the first of several.
    """
    from simtest.report.page import write_page

    paths = [Path(folders)] if isinstance(folders, str | PathLike) else list(map(Path, folders))
    records = [record_file(path) for path in paths]
    if not records:
        raise InputError("There is no folder to report on.")
    results = [read_results(record) for record in records]
    home = records[0].parent
    target = (
        Path(out)
        if out is not None
        else home
        if len(records) == 1
        else home.resolve().parent / "comparison"
    )
    with locked_folder(target) as place:
        write_page(results, place.staging)
        place.publish(records[0].name if len(records) == 1 else "comparison", report_only=True)
    return target / "report.html"
