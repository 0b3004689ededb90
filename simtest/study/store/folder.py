"""A folder of results: one writer at a time, and old results whole until new ones replace them.

A manifest lists the files that simtest wrote, so that no other file is ever removed. New files
are written to a staging folder and then moved in, with the record last; a move that was cut
short is finished by whoever opens the folder next.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path

from filelock import FileLock, Timeout

from simtest.errors import InputError, SimtestError
from simtest.study.store.manifest import Moves, is_link, read_manifest, read_moves, write_json
from simtest.study.store.results import RECORD_FILES

_PRIVATE = ".simtest"
_REPORT = "report.html"


class ResultsFolder:
    """A folder that this process has locked. Get one from `locked_folder`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.batches = path / _PRIVATE / "batches"
        self.staging = path / _PRIVATE / "staging"
        self._manifest = path / _PRIVATE / "manifest.json"
        self._journal = path / _PRIVATE / "moving.json"

    def publish(self, record: str, *, report_only: bool = False) -> None:
        """Move the staged files in, in place of all that belonged to the record file `record`.

        With `report_only`, they replace only the earlier report and its figures.
        """
        owners = read_manifest(self._manifest, self.path)
        new_owners = {
            path.relative_to(self.staging).as_posix(): record
            for path in sorted(self.staging.rglob("*"), key=lambda path: path.name == record)
            if path.is_file()
        }
        has_report, earlier = _REPORT in new_owners, owners.get(_REPORT, record)
        if has_report and earlier != record and (self.path / _REPORT).is_file():
            # Another command's results stay in this folder, so its report does too.
            name = f"{Path(earlier).stem}-{_REPORT}"
            shutil.copyfile(self.path / _REPORT, self.staging / name)
            new_owners = {name: earlier, **new_owners}
        staged = list(new_owners)
        outdated = [
            name
            for name, owner in owners.items()
            if name not in staged
            and (
                (owner == record and not report_only)
                or (has_report and name.startswith("figures/"))
            )
        ]
        for step in (step for name in staged for step in [*Path(name).parents[:-1], Path(name)]):
            if is_link(self.path / step):
                _set_aside(self.path / step)
        for name in [*staged, *outdated]:
            if (self.path / name).is_file():
                # Windows refuses this for a file open in a spreadsheet; find out before any move.
                (self.path / name).open("ab").close()
        for name in staged:
            if name not in owners and (self.path / name).exists():
                _set_aside(self.path / name)
        kept = {name: o for name, o in owners.items() if name not in [*staged, *outdated]}
        after = kept | new_owners
        write_json(self._journal, Moves(record, outdated, after)._asdict())
        self.finish_moving()

    def finish_moving(self) -> None:
        """Carry out the moves that `publish` decided on, if any are left."""
        if (plan := read_moves(self._journal, self.path)) is not None:
            if (self.staging / plan.record).exists():
                (self.path / plan.record).unlink(missing_ok=True)
            for name in plan.outdated:
                (self.path / name).unlink(missing_ok=True)
            for name in plan.manifest:
                if (self.staging / name).is_file():
                    (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                    (self.staging / name).replace(self.path / name)
            write_json(self._manifest, plan.manifest)
        self._journal.unlink(missing_ok=True)

    def clear_staging(self) -> None:
        """Drop files that were staged and never published."""
        if not self._journal.exists():
            shutil.rmtree(self.staging, ignore_errors=True)


@contextmanager
def locked_folder(path: Path) -> Iterator[ResultsFolder]:
    """Create and lock a results folder, with an empty staging folder to write into."""
    folder = ResultsFolder(path)
    lock = FileLock(path / _PRIVATE / "lock")
    try:
        _refuse_links(path / _PRIVATE)
        (path / _PRIVATE).mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"{path}: another simtest is writing to this folder. Wait for it, or use --out."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: results cannot be written here: {error.strerror}.") from None
    try:
        folder.finish_moving()
        folder.clear_staging()
        folder.staging.mkdir()
        yield folder
    except OSError as error:
        raise SimtestError(
            f"{error.filename or path}: could not be written: {error.strerror or error}. "
            "Free some space, or close the program that has the file open, and repeat the "
            "command: finished batches are kept."
        ) from None
    finally:
        folder.clear_staging()
        lock.release()


def record_file(path: Path) -> Path:
    """The record of a folder's newest results; a record's own path is returned as it is."""
    if path.is_file():
        if path.suffix != ".json":
            raise InputError(
                f"{path}: name the folder of the results, {path.parent}, not a file in it."
            )
        return path
    if (path / _PRIVATE / "moving.json").exists():
        with suppress(InputError), locked_folder(path):
            pass
    newest_first = reversed(read_manifest(path / _PRIVATE / "manifest.json", path).values())
    for name in [*newest_first, *RECORD_FILES.values()]:
        if (path / name).is_file():
            return path / name
    if not path.exists():
        raise InputError(f"{path}: no such folder.")
    raise InputError(f"{path}: this folder holds no finished simtest results (no run.json).")


def _set_aside(path: Path) -> None:
    names = (path.with_name(f"{path.stem}.kept-{number}{path.suffix}") for number in count(1))
    path.rename(next(name for name in names if not os.path.lexists(name)))


def _refuse_links(private: Path) -> None:
    """Files are written and removed by name here, so a link would carry that elsewhere."""
    for path in chain([private], private.glob("*"), private.glob("*/**/*")):
        if is_link(path):
            raise InputError(f"{path}: this is a link, and simtest works here. Remove the link.")
