"""Reading a TOML file."""

import tomllib
from pathlib import Path
from typing import Any

from simtest.errors import InputError


def read_toml(path: Path) -> dict[str, Any]:
    """The contents of a TOML file, or an InputError that names the file and the cause."""
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
