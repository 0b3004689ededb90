"""The errors that users meet. Each message names the cause and, where it can, the remedy."""

from typing import Any


class SimtestError(Exception):
    """Work that could not be done: no fit converged, the disk is full. Exit code 1."""

    result: Any = None
    """From `check`, the `CheckResult` of the scenarios that could be checked."""


class InputError(SimtestError, ValueError):
    """A file or an argument that cannot be used. Exit code 2."""
