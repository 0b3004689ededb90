"""Starting and stopping the processes in which users' code runs."""

import atexit
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from simtest.engine.halt import Halt, current_halt
from simtest.plugins import warden
from simtest.plugins.code import UserCode

_running: dict[subprocess.Popen[bytes], Halt] = {}
_wardens: list[subprocess.Popen[bytes]] = []  # one, while programs may be running
_lock = threading.RLock()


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


def start(arguments: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
    """Start a program, with no shell. It and whatever it starts end with the run, at the latest.

    Raises `Halted` if the run is over.
    """
    # In a group of its own, it does not hear Ctrl-C, which would pass for a failed fit.
    group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
    halt = current_halt()
    with halt.held_off(), _lock:
        halt.add(warden, _dismiss_warden)
        _wardens[:] = _wardens or [_start_warden()]
        process = subprocess.Popen(
            arguments, start_new_session=True, creationflags=group, **options
        )
        _running[process] = halt
        halt.add(process, lambda: stop(process))
        _tell_warden(f"+{process.pid}")
    return process


def stop(process: subprocess.Popen[bytes]) -> None:
    """End a process and its children."""
    if process.poll() is None:
        warden.kill_tree(process.pid)
        process.kill()
        process.wait()
    with _lock:
        halt = _running.pop(process, None)
        _tell_warden(f"-{process.pid}")
    if halt is not None:
        halt.discard(process)
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()


@atexit.register
def stop_all() -> None:
    """End every process that is still running."""
    for process in list(_running):
        stop(process)
    _dismiss_warden()


def _start_warden() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-I", "-S", warden.__file__],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        # Apart from the terminal, so that it outlives it.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _tell_warden(line: str) -> None:
    for process in _wardens:
        assert process.stdin is not None
        with suppress(OSError):
            process.stdin.write(f"{line}\n".encode())


def _dismiss_warden() -> None:
    with _lock:
        if _wardens and not _running:
            stop(_wardens.pop())
