"""The code and the libraries that compute a batch, as two machines can compare them."""

import hashlib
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
        "simtest": f"{__version__} (code {code_digest(PACKAGE)})",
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


def code_digest(package: Path) -> str:
    """The same for a checkout and for its wheel, on any system."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        path = package / name
        # Not a wheel's example scenarios, nor an editor's spare copies.
        if path.stem.isidentifier() and path.with_name("__init__.py").is_file():
            digest.update(f"{name}\0".encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]
