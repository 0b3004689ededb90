"""The base of the objects that the public functions return, and the way they reach the disk."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from simtest.data.doubts import Doubt, coded_warnings, doubt, strict_complaint
from simtest.errors import SimtestError
from simtest.study.store.folder import ResultsFolder, locked_folder
from simtest.study.store.results import RECORD_FILES, Results, write_results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PathArgument = str | PathLike[str]


class Result:
    """A command's results: pandas tables, and the record that is stored beside them as JSON."""

    def __init__(self, results: Results, folder: Path | None = None) -> None:
        self._results = results
        self.folder = folder
        """Where the results are stored; None if they are not."""

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its CSV file."""
        return self._results.tables

    @property
    def record(self) -> dict[str, Any]:
        """What the JSON file holds."""
        return self._results.record

    @property
    def warnings(self) -> list[str]:
        """What should be known before the numbers are trusted."""
        return list(self.record.get("warnings", []))

    @property
    def doubts(self) -> list[Doubt]:
        """The warnings that undermine the numbers, each with its `code` and its `message`."""
        return [doubt(**found) for found in self.record.get("doubts", [])]

    @property
    def findings(self) -> list[str]:
        """The results in plain sentences."""
        from simtest.report.findings import findings

        return findings(self._as_it_is())

    def plot(self, figure: str | None = None) -> "Figure":
        """Draw one of the report's figures.

        Parameters
        ----------
        figure : str, optional
            The figure that a report saves as `figures/<figure>.png`; by default the main one.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which a notebook shows and `savefig` writes.

        Raises
        ------
        InputError
            If the result has no such figure. The message lists those that it has.

        Examples
        --------
        >>> import simtest
        >>> simtest.fit("anchovy_1994").plot().savefig("biomass.png")
        """
        from simtest.report.page import draw_figure

        return draw_figure(self._as_it_is(), figure)

    def _as_it_is(self) -> Results:
        """With no rows picked earlier: a user may have changed a table since."""
        return replace(self._results)

    def __repr__(self) -> str:
        heading = f"<simtest {self._results.kind} result: {self._results.name}>"
        return "\n".join(
            [
                heading,
                *coded_warnings(self.record),
                *self.findings,
                f"Tables: {', '.join(self.tables)}",
            ]
        )

    def _repr_html_(self) -> str:
        from simtest.report.page import notebook_html

        return notebook_html(self._as_it_is())


def enforce(result: Result, strict: bool) -> None:
    """With `strict`, raise if the result has a doubt that its file does not accept."""
    if strict and (complaint := strict_complaint(result.record)):
        messages = coded_warnings(result.record)[: len(result.doubts)]
        raise SimtestError("\n".join([f"{result.record['file']}: {complaint}", *messages]))


def publish(results: Results, folder: ResultsFolder, *, report: bool) -> Results:
    """Write results, whose large tables are already staged, and move them into place."""
    checksums = write_results(results, folder.staging)
    if report:
        from simtest.report.page import write_page

        write_page([results], folder.staging)
    folder.publish(RECORD_FILES[results.kind])
    moved = {name: folder.path / path.name for name, path in results.large_tables.items()}
    return replace(results, large_tables=moved, checksums=checksums)


def store(results: Results, out: PathArgument | None, *, report: bool) -> Path | None:
    """Write results to `out/<name>/` and return that folder; with no `out`, write nothing."""
    if out is None:
        return None
    with locked_folder(Path(out) / results.name) as folder:
        publish(results, folder, report=report)
    return folder.path
