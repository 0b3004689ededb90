"""Telling the threads of a run that it is over.

A thread cannot be interrupted, so a batch goes on after Ctrl-C or another batch's error. Code that
starts a program does so through the `Halt` of its run, which ends the program and allows no more.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Halted(Exception):
    """The run is over, and nobody waits for this batch."""


class Halt:
    """The end of one run, and what has to be done then."""

    def __init__(self) -> None:
        self._is_set = False
        self._actions: dict[object, Callable[[], None]] = {}
        self._lock = threading.RLock()

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Do a batch of this run. Raises `Halted` if the run ends before the batch does."""
        self._check()
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)
        self._check()

    @contextmanager
    def held_off(self) -> Iterator[None]:
        """Keep the run from ending inside the block. Raises `Halted` if it has ended."""
        with self._lock:
            self._check()
            yield

    def add(self, key: object, action: Callable[[], None]) -> None:
        """Call `action` at the end. Later keys come first."""
        with self.held_off():
            self._actions[key] = action

    def discard(self, key: object) -> None:
        with self._lock:
            self._actions.pop(key, None)

    def set(self) -> None:
        """End the run."""
        with self._lock:
            self._is_set = True
            actions, self._actions = self._actions, {}
        for action in reversed(actions.values()):
            action()

    def _check(self) -> None:
        if self._is_set:
            raise Halted


_current: ContextVar[Halt | None] = ContextVar("halt", default=None)


def current_halt() -> Halt:
    """That of the run for which this thread works; outside any run, one that is never set."""
    return _current.get() or Halt()
