"""Wildcards in paths, which Windows's shells leave to the program."""

from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path


def expanded(paths: Iterable[str | PathLike[str]]) -> Iterator[Path]:
    """Each path, or all that its last part matches. A pattern that matches nothing stays."""
    for given in map(Path, paths):
        is_pattern = not given.exists() and any(mark in given.name for mark in "*?")
        matches = sorted(given.parent.glob(given.name)) if is_pattern else []
        yield from matches or [given]
