"""The files of a user's own estimator, read once so that they can be hashed and sent away."""

import ast
import inspect
import os
import shutil
import sys
import sysconfig
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

# Stands for the running Python in a command, which on Windows is seldom the one on the PATH.
THIS_PYTHON = "{python}"
# The name under which a function that was passed from Python is kept, pickled.
PICKLED = "function.pickle"


@dataclass(frozen=True)
class UserCode:
    """Files by their path from `folder`, the folder in which the code runs."""

    folder: Path
    files: dict[str, bytes]
    entry: str = ""  # "module:function", or PICKLED
    run: str = ""  # differs from run to run, so that a cluster's workers load the code afresh


def read_function(function: str, others: Sequence[str], folder: Path) -> UserCode:
    """Find "file.py:function" or "package.module:function". Raises ValueError; runs nothing."""
    place, _, name = function.rpartition(":")
    if not place or not name.isidentifier():
        raise ValueError(f'should look like "my_model.py:estimate", not {function!r}.')
    if place.endswith(".py"):
        path = folder / place.replace("\\", "/")
        home, place, sources = path.parent, path.name, [path]
    else:
        home, sources = _find_module(place.split(".")[0], folder)
    for path in [*sources, *(folder / file for file in others)]:
        if not path.is_file():
            raise ValueError(f"there is no file {path}.")
    files = _with_neighbours(sources, home)
    if place in files and name.encode() not in files[place]:
        raise ValueError(f"{home / place} does not define '{name}'.")
    files |= {
        Path(os.path.relpath(folder / f, home)).as_posix(): (folder / f).read_bytes()
        for f in others
    }
    return UserCode(home.resolve(), files, f"{place}:{name}")


def _find_module(name: str, folder: Path) -> tuple[Path, list[Path]]:
    """The folder that holds a module or package, and its files, unless it is an installed one."""
    if name.isidentifier() and (sources := _sources(name, folder)):
        return folder, sources
    found = find_spec(name) if name.isidentifier() else None
    if found is None:
        raise ValueError(f"there is no file {folder / name}.py and no module '{name}'.")
    place = next(iter(found.submodule_search_locations or ()), found.origin or "")
    if _is_installed(place) or not Path(place).exists():
        return folder, []
    return Path(place).parent, _sources(name, Path(place).parent)


def _sources(name: str, folder: Path) -> list[Path]:
    files = [folder / f"{name}.py", *sorted((folder / name).rglob("*.py"))]
    return [file for file in files if file.is_file()]


def _is_installed(path: str) -> bool:
    return path.startswith(tuple(sysconfig.get_path(n) for n in ("stdlib", "purelib", "platlib")))


def pickle_function(function: Callable[..., Any], folder: Path) -> UserCode:
    """A function that was passed from Python, with its source unless a library holds that."""
    import cloudpickle

    module = inspect.getmodule(function)
    by_value = module is not None and not _is_installed(str(getattr(module, "__file__", "")))
    if by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        return UserCode(folder.resolve(), {PICKLED: cloudpickle.dumps(function)}, PICKLED)
    except Exception as error:
        raise ValueError(f"the function cannot be sent to another process: {error}.") from None
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)


def read_command(command: Sequence[str], others: Sequence[str], folder: Path) -> UserCode:
    """The files that a command names. Raises ValueError; runs nothing."""
    if find_program(command[0], folder) is None:
        raise ValueError(
            f"the program '{command[0]}' was not found. Give its full path, and each "
            "argument as its own entry of the list."
        )
    scripts = [part for part in command[1:2] if part.lower().endswith((".r", ".py"))]
    for name in [*scripts, *others]:
        if not _is_file(folder / name):
            raise ValueError(f"there is no file {folder / name}.")
    named = [name for name in [*command, *others] if _is_file(folder / name)]
    # A program with a full path is installed, not part of the scenario.
    named = [name for name in named if name != command[0] or not Path(name).is_absolute()]
    return UserCode(folder.resolve(), {name: (folder / name).read_bytes() for name in named})


def find_program(name: str, folder: Path) -> str | None:
    """The path of a program that is on the PATH, or in `folder`."""
    if name == THIS_PYTHON:
        return sys.executable
    # Before Python 3.12, `which` adds Windows' ".exe" only to a name that has no folder.
    path = folder / name
    found = (shutil.which(f"{path.absolute()}{suffix}") for suffix in ("", ".exe", ".bat"))
    return next(filter(None, found), None) or shutil.which(name)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):  # an argument need not be a possible name of a file
        return False


def _with_neighbours(sources: list[Path], home: Path) -> dict[str, bytes]:
    """Modules, and the modules and packages in `home` that they import, directly or not."""
    files: dict[str, bytes] = {}
    pending = list(sources)
    while pending:
        current = pending.pop()
        name = current.relative_to(home).as_posix()
        if name in files:
            continue
        files[name] = current.read_bytes()
        try:
            nodes = list(ast.walk(ast.parse(files[name])))
        except (SyntaxError, ValueError) as error:
            raise ValueError(f"{current} is not valid Python: {error}.") from None
        imported = [a.name for node in nodes if isinstance(node, ast.Import) for a in node.names]
        imported += [n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module]
        for top in sorted({module.split(".")[0] for module in imported} - {"simtest"}):
            pending += _sources(top, home)
    return files
