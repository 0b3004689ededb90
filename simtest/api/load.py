"""`simtest.load` and `simtest.write_report`: stored results, opened again."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, cast

from simtest.api.advise import AdviceResult
from simtest.api.fit import FitResult
from simtest.api.markov import MarkovResult
from simtest.api.result import PathArgument, Result
from simtest.api.run import RunResult
from simtest.api.survey import SurveyResult
from simtest.api.tune import TuneResult
from simtest.errors import InputError
from simtest.files.wildcards import expanded
from simtest.report.findings import findings
from simtest.study.store.folder import locked_folder, record_file
from simtest.study.store.results import Kind, blaming, read_results

_CLASSES: dict[Kind, type[Result]] = {
    "run": RunResult,
    "fit": FitResult,
    "markov": MarkovResult,
    "tune": TuneResult,
    "survey": SurveyResult,
    "advise": AdviceResult,
}


class LoadedResult(MarkovResult, RunResult, FitResult, TuneResult, SurveyResult, AdviceResult):
    """What `load` returns, as editors and type checkers see it: the members of every kind.

    Only the folder tells which kind it is, and a union would refuse `.summary` until the caller
    had ruled out the others. No object is of this class.
    """

    parameters: Any  # a fit's are a dict, and a survey's a table


def load(folder: PathArgument) -> LoadedResult:
    """Open stored results.

    Parameters
    ----------
    folder : str or path
        A folder of results, for its newest; or one record in it, such as `folder/fit.json`.

    Returns
    -------
    RunResult, FitResult, MarkovResult, TuneResult, SurveyResult or AdviceResult
        Of the class that the command's own function returns.

    Raises
    ------
    InputError
        If there are no finished results, a table or the record has changed since it was written,
        or their format is a newer one.

    Examples
    --------
    >>> import simtest
    >>> _ = simtest.run({"stock": "anchovy_1994"}, replicates=20, out="results", report=False)
    >>> result = simtest.load("results/scenario")
    >>> isinstance(result, simtest.RunResult), int(result.summary["n"].max())
    (True, 20)
    """
    record = record_file(Path(folder))
    results = read_results(record)
    with blaming([record]):
        findings(results)  # a record that lacks something is refused now, not at its first use
    return cast(LoadedResult, _CLASSES[results.kind](results, record.parent))


def write_report(
    folders: PathArgument | Sequence[PathArgument], *, out: PathArgument | None = None
) -> Path:
    """Write report.html from stored results. Several are compared.

    Parameters
    ----------
    folders : str or path, or a sequence of them
        Folders of results, or records in them, as `load` takes. A name may hold `*` or `?`.
    out : str or path, optional
        The folder for the page and its figures. By default it is the results' own, or `comparison`
        beside the first of several.

    Returns
    -------
    pathlib.Path
        The path of report.html.

    Raises
    ------
    InputError
        If there is no folder, or one holds no results that can be opened.
    SimtestError
        If the report cannot be written.

    Examples
    --------
    >>> import simtest
    >>> result = simtest.fit("anchovy_1994", out="results", report=False)
    >>> simtest.write_report(result.folder).as_posix()
    'results/anchovy_1994/report.html'
    """
    from simtest.report.page import write_page

    paths = expanded([folders] if isinstance(folders, str | PathLike) else folders)
    records = [record_file(path) for path in paths]
    if not records:
        raise InputError("There is no folder to report on.")
    results = [read_results(record) for record in records]
    home = records[0].parent
    if out is not None:
        target = Path(out)
    elif len(records) == 1:
        target = home
    else:
        target = home.resolve().parent / "comparison"
    with locked_folder(target) as place:
        with blaming(records):
            write_page(results, place.staging)
        place.publish(records[0].name if len(records) == 1 else "comparison", report_only=True)
    return target / "report.html"
