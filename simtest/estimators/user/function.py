"""A user's Python function as an estimator, called in a process that serves many calls."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simtest.engine.batches import cut
from simtest.estimators.interface import Estimates, join_estimates
from simtest.estimators.user import processes, tables
from simtest.inputs.estimator_spec import PythonSpec
from simtest.inputs.stock import DataSets
from simtest.inputs.stock_spec import Assumptions
from simtest.inputs.user_code import UserCode

# Importing a user's libraries does not count against a short time limit.
_START_SECONDS = 120.0


class _CallFailed(Exception):
    pass


class _Server:
    """A process that holds the function."""

    def __init__(self, code: UserCode) -> None:
        self.code, self._scratch = code, processes.scratch_folder()
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._process = processes.start(
            [sys.executable, "-P", "-m", "simtest.estimators.user.function_server"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ
            | {"PYTHONPATH": os.pathsep.join(str(Path(p).absolute()) for p in sys.path)},
        )
        threading.Thread(target=self._listen, daemon=True).start()
        try:
            self.ask((code, self._scratch.name), _START_SECONDS)
        except _CallFailed as failure:
            self.close()
            raise _CallFailed(f"the function could not be loaded: {failure}") from None

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, request: object, seconds: float) -> Any:
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # a dead process is noticed below
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
        try:
            answer = self._answers.get(timeout=seconds)
        except queue.Empty:
            self.close()
            raise _CallFailed(f"no answer within the time limit of {seconds:g} s") from None
        if answer is None:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(5)
            self.close()
            raise _CallFailed(f"Python crashed with code {self._process.returncode}")
        if isinstance(answer, str):
            raise _CallFailed(answer)
        return answer[0]

    def close(self) -> None:
        processes.stop(self._process)
        self._scratch.cleanup()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with suppress(Exception):
            while True:
                self._answers.put(pickle.load(self._process.stdout))
        self._answers.put(None)


_idle: list[_Server] = []
_idle_lock = threading.Lock()


def _take_server(code: UserCode) -> _Server:
    with _idle_lock:
        for server in list(_idle):
            if server.code.run != code.run:
                _idle.remove(server)
                server.close()
            elif server.code == code and server.is_alive():
                _idle.remove(server)
                return server
    return _Server(code)


def close_servers() -> None:
    """End the waiting processes, so that the next run starts the user's code afresh."""
    with _idle_lock:
        while _idle:
            _idle.pop().close()


@dataclass(frozen=True)
class FunctionEstimator:
    """Calls `function(catches, observations, settings)` for each data set, or for each batch."""

    spec: PythonSpec
    code: UserCode
    assumptions: Assumptions
    default_time: float  # of an observation for which the files give none

    def fit(self, data: DataSets) -> Estimates:
        settings = tables.settings(self.assumptions, self.spec.options)
        parts, server = [], None
        for rows in cut(len(data), len(data) if self.spec.batch else 1):
            if server is None or not server.is_alive():
                try:
                    server = _take_server(self.code)
                except _CallFailed as failure:
                    parts.append(tables.failed(data.rows(slice(rows.start, None)), str(failure)))
                    break
            some = data.rows(slice(rows.start, rows.stop))
            given = [tables.catch_table(some), tables.observation_table(some, self.default_time)]
            if not self.spec.batch:
                given = [table.drop(columns="replicate") for table in given]
            try:
                returned = server.ask((*given, settings), self.spec.timeout)
                parts.append(tables.read_estimates(returned, some))
            except _CallFailed as failure:
                parts.append(tables.failed(some, str(failure)))
        if server is not None and server.is_alive():
            with _idle_lock:
                _idle.append(server)
        return join_estimates(parts)
