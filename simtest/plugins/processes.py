"""Starting and stopping the processes in which users' code runs."""

import atexit
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from simtest.plugins.code import UserCode

_running: set[subprocess.Popen[bytes]] = set()


def working_folder(code: UserCode, scratch: Path) -> Path:
    """The code's own folder if this machine has it as it was read, or else a copy in `scratch`."""
    with suppress(OSError):
        files = code.files.items()
        if code.folder.is_dir() and all((code.folder / n).read_bytes() == b for n, b in files):
            return code.folder
    scratch.mkdir(exist_ok=True)
    for name, contents in code.files.items():
        path = scratch / copied_name(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents)
        path.chmod(0o700)
    return scratch


def copied_name(name: str) -> str:
    """Where a file lies in a copy: one from outside the folder moves into it."""
    path = Path(name)
    return path.name if path.is_absolute() or ".." in path.parts else name


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """A temporary folder that a lingering process cannot stop from being left."""
    return tempfile.TemporaryDirectory(prefix="simtest-", ignore_cleanup_errors=True)


def start(arguments: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
    """Start a program, with no shell, so that `stop` can end it and whatever it starts."""
    # In a group of its own, it does not hear Ctrl-C, which would pass for a failed fit.
    group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
    process = subprocess.Popen(arguments, start_new_session=True, creationflags=group, **options)
    _running.add(process)
    return process


def stop(process: subprocess.Popen[bytes]) -> None:
    """End a process and its children."""
    _running.discard(process)
    if process.poll() is None:
        if sys.platform == "win32":
            ending = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
            subprocess.run(ending, capture_output=True, check=False)
        else:
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()


@atexit.register
def stop_all() -> None:
    """End every process that is still running."""
    for process in list(_running):
        stop(process)
