"""The code and the libraries that compute a batch, as two machines can compare them."""

import hashlib
import os
import sys
from functools import cache
from importlib import import_module
from pathlib import Path

from simtest.errors import InputError
from simtest.version import PACKAGE, __version__

INSTALL_ALIKE = "Install the same simtest and libraries on every machine, and restart dask there."
_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "pandas")


@cache
def software() -> dict[str, str]:
    """Versions by name. They are read once, as the code is: an upgrade needs a restart."""
    return {
        "simtest": f"{__version__} (code {loaded_code()})",
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        **{name: import_module(name).__version__ for name in _LIBRARIES},
    }


def refuse_other_software(worker: str, theirs: dict[str, str], ours: dict[str, str]) -> None:
    """Raise an InputError that names all that a cluster's worker has in place of ours."""
    differences = "; ".join(
        f"{name} {theirs.get(name, 'unknown')} there, {version} here"
        for name, version in ours.items()
        if theirs.get(name) != version
    )
    if differences:
        raise InputError(
            f"--scheduler: the worker at {worker} has other software, which could change the "
            f"results: {differences}. {INSTALL_ALIKE}"
        )


@cache
def loaded_code() -> str:
    """A checkout changes without changing its version; a process keeps the code that it loaded."""
    return code_digest(PACKAGE)


def code_digest(package: Path) -> str:
    """The same for a checkout and for its wheel, on any system."""
    digest = hashlib.sha256()
    for folder, below, files in os.walk(package):
        below[:] = sorted(name for name in below if name != "__pycache__")
        if "__init__.py" not in files:  # as in a wheel's example scenarios
            continue
        place = Path(folder)
        digest.update(f"{place.relative_to(package).as_posix()}\0".encode())
        for name in sorted(files):
            if name.endswith(".py") and name[:-3].isidentifier():  # not an editor's spare copy
                source = (place / name).read_bytes().replace(b"\r\n", b"\n")
                digest.update(f"{name}\0".encode() + source)
    return digest.hexdigest()[:12]
