"""Calling a user's Python function in a process that serves many calls."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from simtest.engine.halt import current_halt
from simtest.files.scratch import require_room, scratch_folder
from simtest.plugins import processes
from simtest.plugins.code import UserCode
from simtest.plugins.reasons import readable, refuse_full_disk

# Importing a user's libraries does not count against a short time limit.
_START_SECONDS = 120.0


class CallFailed(Exception):
    """A function that gave no answer; the message is the reason."""


class FunctionProcess:
    """A process that holds the function."""

    def __init__(self, code: UserCode) -> None:
        self.code, self._halt = code, current_halt()
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        path = os.pathsep.join(str(Path(p).absolute()) for p in sys.path)
        with self._halt.held_off():
            self._scratch = scratch_folder()
            self._process = processes.start(
                [sys.executable, "-P", "-m", "simtest.plugins.function_server"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": path},
            )
            self._halt.add(self, self.close)
        threading.Thread(target=self._listen, daemon=True).start()
        try:
            self.ask((code, self._scratch.name), _START_SECONDS)
        except CallFailed as failure:
            self.close()
            raise CallFailed(f"the function could not be loaded: {failure}") from None

    def is_alive(self) -> bool:
        """Whether it can still answer. One that cannot is closed."""
        if self._process.poll() is not None:
            self.close()
        return self._process.returncode is None

    def ask(self, request: object, seconds: float) -> Any:
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # a dead process is noticed below
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
        try:
            answer = self._answers.get(timeout=seconds)
        except queue.Empty:
            self.close()
            raise CallFailed(f"no answer within the time limit of {seconds:g} s") from None
        if answer is None:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(5)
            self.close()
            require_room()
            raise CallFailed(f"Python crashed with code {self._process.returncode}")
        if isinstance(answer, str):
            refuse_full_disk(answer)
            raise CallFailed(readable(answer))
        return answer[0]

    def close(self) -> None:
        processes.stop(self._process)
        self._scratch.cleanup()
        self._halt.discard(self)

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with suppress(Exception):
            while True:
                self._answers.put(pickle.load(self._process.stdout))
        self._answers.put(None)


_idle: list[FunctionProcess] = []
_idle_lock = threading.Lock()


def take_server(code: UserCode) -> FunctionProcess:
    """A waiting process that holds this code, or else a new one."""
    with _idle_lock:
        for server in list(_idle):
            if server.code.run != code.run or not server.is_alive():
                _idle.remove(server)
                server.close()
            elif server.code == code:
                _idle.remove(server)
                return server
    return FunctionProcess(code)


def give_back(server: FunctionProcess) -> None:
    """Let a process wait for its next call."""
    with _idle_lock:
        _idle.append(server)


def close_servers() -> None:
    """End the waiting processes, so that the next run starts the user's code afresh."""
    with _idle_lock:
        while _idle:
            _idle.pop().close()
