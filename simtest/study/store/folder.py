"""A folder of results: one writer at a time, and old results whole until new ones replace them.

A manifest lists the files that simtest wrote, so that no other file is ever removed. New files
are written to a staging folder and then moved in, with the record last; a move that was cut
short is finished by whoever opens the folder next.
"""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from simtest.errors import InputError, SimtestError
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
        owners = _read_json(self._manifest)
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
        for name in [*staged, *outdated]:
            if (self.path / name).is_file():
                # Windows refuses this for a file open in a spreadsheet; find out before any move.
                (self.path / name).open("ab").close()
        for name in staged:
            if name not in owners and (self.path / name).exists():
                _set_aside(self.path / name)
        kept = {name: o for name, o in owners.items() if name not in [*staged, *outdated]}
        after = kept | new_owners
        _write_json(self._journal, {"record": record, "outdated": outdated, "manifest": after})
        self.finish_moving()

    def finish_moving(self) -> None:
        """Carry out the moves that `publish` decided on, if any are left."""
        plan = _read_json(self._journal)
        if not plan:
            return
        if (self.staging / plan["record"]).exists():
            (self.path / plan["record"]).unlink(missing_ok=True)
        for name in plan["outdated"]:
            (self.path / name).unlink(missing_ok=True)
        for name in plan["manifest"]:
            if (self.staging / name).exists():
                (self.path / name).parent.mkdir(exist_ok=True)
                (self.staging / name).replace(self.path / name)
        _write_json(self._manifest, plan["manifest"])
        self._journal.unlink()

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
    newest_first = reversed(_read_json(path / _PRIVATE / "manifest.json").values())
    for name in [*newest_first, *RECORD_FILES.values()]:
        if (path / name).is_file():
            return path / name
    if not path.exists():
        raise InputError(f"{path}: no such folder.")
    raise InputError(f"{path}: this folder holds no finished simtest results (no run.json).")


def _set_aside(path: Path) -> None:
    names = (path.with_name(f"{path.stem}.kept-{number}{path.suffix}") for number in count(1))
    path.rename(next(name for name in names if not name.exists()))


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def _write_json(path: Path, contents: dict[str, Any]) -> None:
    partial = path.with_suffix(".partial")
    partial.write_text(json.dumps(contents, indent=1), encoding="utf-8")
    partial.replace(path)
