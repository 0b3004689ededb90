"""The lists of files in a results folder's `.simtest/`.

A folder may have come from anyone, so an entry counts only if it is a place inside that folder.
"""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

Owners = dict[str, str]  # for each file that simtest wrote, the record that it belongs to
# No part starts with a dot, and none has a character that Windows reads as a drive or a folder.
_RELATIVE = re.compile(r"[^./\\:\0][^/\\:\0]*(/[^./\\:\0][^/\\:\0]*)*")
_OWNER = re.compile(r"\w+(\.json)?")


class Moves(NamedTuple):
    """What is left to do to publish the staged files."""

    record: str
    outdated: list[str]
    manifest: Owners


def is_link(path: Path) -> bool:
    """Whether it is a symbolic link, or a junction of Windows."""
    return path.is_symlink() or (
        path.is_dir() and path.resolve() != path.parent.resolve() / path.resolve().name
    )


def read_manifest(path: Path, folder: Path) -> Owners:
    """The entries that can be trusted; none if the file is missing or damaged."""
    return _owners(_read_json(path), folder)


def read_moves(path: Path, folder: Path) -> Moves | None:
    """The moves that can be trusted; None if the file is missing or damaged."""
    match _read_json(path):
        case {"record": str(record), "outdated": list(outdated), "manifest": dict(manifest)}:
            if _OWNER.fullmatch(record):
                inside = [name for name in outdated if _is_inside(name, folder)]
                return Moves(record, inside, _owners(manifest, folder))
    return None


def write_json(path: Path, contents: dict[str, Any]) -> None:
    """Replace a file in one step."""
    partial = path.with_suffix(".partial")
    partial.write_text(json.dumps(contents, indent=1), encoding="utf-8")
    partial.replace(path)


def _owners(entries: dict[str, Any], folder: Path) -> Owners:
    return {
        name: owner
        for name, owner in entries.items()
        if isinstance(owner, str) and _OWNER.fullmatch(owner) and _is_inside(name, folder)
    }


def _is_inside(name: object, folder: Path) -> bool:
    """Whether it is the place of a file in the folder, with no link on the way or at the end."""
    if not isinstance(name, str) or not _RELATIVE.fullmatch(name):
        return False
    steps = [Path(name), *Path(name).parents[:-1]]
    try:
        return not (folder / name).is_dir() and not any(is_link(folder / step) for step in steps)
    except OSError:
        return False


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError, RecursionError):
        return {}
