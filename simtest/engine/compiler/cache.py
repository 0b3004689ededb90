"""The disk cache of compiled kernels.

Numba stamps a cached function with its own file alone, so editing a callee in another file leaves
a stale caller. Here the stamp covers every module of the package that the kernel's module
imports, directly or not. With nowhere to write, kernels are compiled in memory.

Numba numbers a function's files as they come, so two machines that compile at once on a shared disk
can take the same number. Here each kind of processor has files of its own.
"""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.registry import cpu_target

from simtest.version import PACKAGE

_IMPORT = re.compile(rb"^from simtest\.([\w.]+) import (\w*)", re.MULTILINE)


@cache
def _source_digest(paths: frozenset[Path]) -> str:
    sources: dict[Path, bytes] = {}
    pending = list(paths)
    while pending:
        path = pending.pop()
        if path in sources or not path.is_file():
            continue
        sources[path] = path.read_bytes()
        for module, name in _IMPORT.findall(sources[path]):
            target = PACKAGE.joinpath(*module.decode().split("."))
            pending += [target.with_suffix(".py"), target / f"{name.decode()}.py"]
    return hashlib.sha256(b"".join(sorted(sources.values()))).hexdigest()[:16]


class _StampedBySources:
    """Stamps a cache file by the sources that went into the kernel."""

    def __init__(self, function: Callable[..., Any], path: str) -> None:
        super().__init__(function, path)  # type: ignore[call-arg]
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        parts: list[Any] = [function, *filter(inspect.isfunction, enclosed)]
        self._digest = _source_digest(frozenset(Path(inspect.getfile(f)).resolve() for f in parts))

    def get_source_stamp(self) -> str:
        return self._digest


class _CacheFiles(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = tuple(
        type(locator.__name__, (_StampedBySources, locator), {})
        for locator in (
            caching.UserProvidedCacheLocator,
            caching.InTreeCacheLocator,
            caching.UserWideCacheLocator,
        )
    )

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        """A hash alone, which leaves the most of Windows' 260 characters to the folder."""
        processor = cpu_target.target_context.codegen().magic_tuple()
        software = (sys.version_info[:2], abiflags, numba.__version__)
        named = (fullname, self.locator.get_source_stamp(), processor, software)
        return hashlib.sha256(repr(named).encode()).hexdigest()[:16]


class _LabelledFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Each file says what it is for, as two processes can also race with different arguments."""

    def save(self, key: object, data: object) -> None:
        super().save(key, (key, data))

    def load(self, key: object) -> object:
        label, data = super().load(key) or (None, None)
        return data if label == key else None


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """A cache whose troubles (a full disk, a torn file) cost a compilation and no more."""

    _impl_class = _CacheFiles

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _LabelledFiles(
            self.cache_path, self._impl.filename_base, self._impl.locator.get_source_stamp()
        )

    def load_overload(self, signature: object, context: object) -> object:
        try:
            # Not Numba's own load_overload, which first imports its whole library, and SciPy.
            return self._load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)
