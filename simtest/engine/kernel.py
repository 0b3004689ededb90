"""The one way into compiled code."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from simtest.engine.compiler.argument_types import remember_types
from simtest.engine.compiler.cache import KernelCache
from simtest.engine.compiler.translation import FLAGS, KernelCompiler, register_helper

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It takes arrays, fills them, and releases the GIL."""
    dispatcher = numba.njit(nogil=True, pipeline_class=KernelCompiler, **FLAGS)(function)
    remember_types(dispatcher)
    with suppress(RuntimeError, OSError):  # no writable cache folder
        dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Make a function callable from kernels. Called from Python, it stays plain Python."""
    register_helper(function, inline=False)
    return function


def inlined(function: Function) -> Function:
    """As `helper`, for a small function in a hot loop."""
    register_helper(function, inline=True)
    return function


@contextmanager
def when_compiling(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if a kernel has to be compiled inside the block."""
    with event.install_listener("numba:compile", _FirstCompile(notify)):
        yield


class _FirstCompile(event.Listener):  # type: ignore[misc]
    def __init__(self, notify: Callable[[], None]) -> None:
        self._pending = [notify]

    def on_start(self, _: object) -> None:
        if self._pending:
            self._pending.pop()()

    def on_end(self, _: object) -> None:
        pass
