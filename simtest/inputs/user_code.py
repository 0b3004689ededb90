"""The files of a user's own estimator, read once so that they can be hashed and sent away."""

import ast
import inspect
import shutil
import sys
import sysconfig
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from simtest.inputs.estimator_spec import CommandSpec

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


def read_function(reference: str, folder: Path) -> UserCode:
    """Find "file.py:function" or "package.module:function". Raises ValueError; runs nothing."""
    place, _, name = reference.rpartition(":")
    if not place or not name.isidentifier():
        raise ValueError(f'should look like "my_model.py:estimate", not {reference!r}.')
    if not place.endswith(".py"):
        if (folder / f"{place}.py").is_file():
            return read_function(f"{place}.py:{name}", folder)
        if not place.split(".")[0].isidentifier() or find_spec(place.split(".")[0]) is None:
            raise ValueError(f"there is no file {folder / place}.py and no module '{place}'.")
        return UserCode(folder.resolve(), {}, reference)
    path = folder / place.replace("\\", "/")
    if not path.is_file():
        raise ValueError(f"there is no file {path}.")
    files = _with_neighbours(path)
    if name.encode() not in files[path.name]:
        raise ValueError(f"{path} does not define '{name}'.")
    return UserCode(path.parent.resolve(), files, f"{path.name}:{name}")


def pickle_function(function: Callable[..., Any], folder: Path) -> UserCode:
    """A function that was passed from Python, with its source unless a library holds that."""
    import cloudpickle

    module = inspect.getmodule(function)
    libraries = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    by_value = module is not None and not str(getattr(module, "__file__", "")).startswith(libraries)
    if by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        return UserCode(folder.resolve(), {PICKLED: cloudpickle.dumps(function)}, PICKLED)
    except Exception as error:
        raise ValueError(f"the function cannot be sent to another process: {error}.") from None
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)


def read_command(spec: CommandSpec, folder: Path) -> UserCode:
    """The files that a command names. Raises ValueError; runs nothing."""
    if find_program(spec.command[0], folder) is None:
        raise ValueError(
            f"the program '{spec.command[0]}' was not found. Give its full path, and each "
            "argument as its own entry of the list."
        )
    scripts = [part for part in spec.command[1:2] if part.lower().endswith((".r", ".py"))]
    for name in [*scripts, *spec.files]:
        if not _is_file(folder / name):
            raise ValueError(f"there is no file {folder / name}.")
    named = [name for name in [*spec.command, *spec.files] if _is_file(folder / name)]
    # A program with a full path is installed, not part of the scenario.
    named = [name for name in named if name != spec.command[0] or not Path(name).is_absolute()]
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


def _with_neighbours(path: Path) -> dict[str, bytes]:
    """A module, and the modules and packages beside it that it imports, directly or not."""
    files: dict[str, bytes] = {}
    pending = [path]
    while pending:
        current = pending.pop()
        name = current.relative_to(path.parent).as_posix()
        if name in files or not current.is_file():
            continue
        files[name] = current.read_bytes()
        try:
            nodes = list(ast.walk(ast.parse(files[name])))
        except (SyntaxError, ValueError) as error:
            raise ValueError(f"{current} is not valid Python: {error}.") from None
        imported = [a.name for node in nodes if isinstance(node, ast.Import) for a in node.names]
        imported += [n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module]
        for top in {module.split(".")[0] for module in imported}:
            pending.append(path.parent / f"{top}.py")
            if (path.parent / top / "__init__.py").is_file():
                pending += sorted((path.parent / top).rglob("*.py"))
    return files
