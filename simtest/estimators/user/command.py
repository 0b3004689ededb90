"""Any program as an estimator, exchanging CSV files a batch at a time."""

import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from simtest.data.ages.compositions import composition_table
from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates, join_estimates
from simtest.data.tidy import catch_table, observation_table
from simtest.engine.batches import cut
from simtest.estimators.user import tables
from simtest.estimators.user.spec import CommandSpec
from simtest.files.csv_text import EXACT_FLOATS
from simtest.files.scratch import temporary_folder
from simtest.plugins import processes
from simtest.plugins.code import UserCode, find_program
from simtest.plugins.reasons import refuse_full_disk

_SHOWN_LINES = 2


class _ProgramFailed(Exception):
    def __init__(self, reason: str, *, crashed: bool = False) -> None:
        super().__init__(reason)
        self.crashed = crashed


@dataclass(frozen=True)
class CommandEstimator:
    """The program gets a folder as its last argument, and writes estimates.csv into it."""

    spec: CommandSpec
    code: UserCode
    assumptions: Assumptions
    default_time: float  # of an observation for which the files give none

    def fit(self, data: DataSets) -> Estimates:
        parts = []
        for batch in cut(len(data), self.spec.batch_size):
            # One bad data set should not cost the others their fits, so a batch that crashes is
            # halved; a program that always crashes is given up on after this many halvings.
            halvings, pending = 3 * len(batch).bit_length(), [batch]
            while pending:
                rows = pending.pop()
                some = data.rows(slice(rows.start, rows.stop))
                try:
                    parts.append(tables.read_estimates(self._run(some), some))
                except _ProgramFailed as failure:
                    if failure.crashed and len(rows) > 1 and halvings > 0:
                        halvings -= 1
                        pending += [rows[len(rows) // 2 :], rows[: len(rows) // 2]]
                    else:
                        parts.append(tables.failed(some, str(failure)))
        return join_estimates(parts)

    def _run(self, data: DataSets) -> pd.DataFrame:
        with temporary_folder() as folder:
            settings = _flattened(tables.settings(self.assumptions, self.spec.options), "")
            for name, table in (
                ("catches", catch_table(data)),
                ("observations", observation_table(data, self.default_time)),
                ("settings", pd.DataFrame(settings, columns=["key", "value"])),
            ):
                table.to_csv(folder / f"{name}.csv", index=False)
            if data.compositions:
                composition_table(data.compositions).to_csv(
                    folder / "compositions.csv", index=False
                )
            self._execute(folder)
            return _read_output(folder / "estimates.csv")

    def _execute(self, folder: Path) -> None:
        home = processes.working_folder(self.code, folder / "code")
        arguments = list(self.spec.command)
        if home != self.code.folder:
            arguments = [processes.copied_name(a) if a in self.code.files else a for a in arguments]
        arguments[0] = find_program(arguments[0], home) or arguments[0]
        with (folder / "output.log").open("w+b") as log:
            try:
                process = processes.start(
                    [*arguments, str(folder)],
                    cwd=home,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                )
            except OSError as error:
                raise _ProgramFailed(
                    f"the program could not be started: {error.strerror}"
                ) from None
            try:
                code = process.wait(self.spec.timeout)
            except subprocess.TimeoutExpired:
                raise _ProgramFailed(
                    f"no answer within the time limit of {self.spec.timeout:g} s"
                ) from None
            finally:
                processes.stop(process)
            log.seek(max(log.seek(0, 2) - 2000, 0))
            said = log.read().decode(errors="replace").replace(str(folder), "FOLDER")
            # Also after a success: R only warns when it writes half a table.
            refuse_full_disk(said)
            if code != 0:
                lines = said.splitlines()
                last = " ".join([line for line in lines if line.strip()][-_SHOWN_LINES:])[-250:]
                raise _ProgramFailed(
                    f"the program ended with code {code}: {last}".rstrip(": "), crashed=True
                )


def _flattened(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    """Dotted keys; a list gives its key once for each entry."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for item in value:
            yield from _flattened(item, key)
    else:
        yield key, value


def _read_output(path: Path) -> pd.DataFrame:
    if not path.is_file():
        raise _ProgramFailed("the program wrote no estimates.csv")
    try:
        with path.open("rb") as file:
            start = file.readline()
        # R's write.csv2 uses semicolons and decimal commas; PowerShell writes UTF-16.
        separator, decimal = (";", ",") if b";" in start else (",", ".")
        table: pd.DataFrame = pd.read_csv(
            path,
            sep=separator,
            decimal=decimal,
            encoding="utf-16" if start.startswith(b"\xff\xfe") else "utf-8-sig",
            encoding_errors="replace",
            skipinitialspace=True,
            **EXACT_FLOATS,
        )
    except ValueError as error:
        raise _ProgramFailed(f"malformed output: estimates.csv is no table ({error})") from None
    return table
