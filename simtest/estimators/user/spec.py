"""The keys of users' own estimators."""

from typing import Annotated, Any, Literal

from pydantic import Field

from simtest.estimators.spec import AssumedBiology

Seconds = Annotated[float, Field(gt=0, le=1e6)]


class PythonSpec(AssumedBiology):
    """A user's Python function."""

    model: Literal["python"]
    function: str
    files: list[str] = []
    batch: bool = False
    timeout: Seconds = 600.0
    options: dict[str, Any] = {}


class CommandSpec(AssumedBiology):
    """A user's program."""

    model: Literal["command"]
    command: Annotated[list[str], Field(min_length=1)]
    files: list[str] = []
    batch_size: Annotated[int, Field(ge=1, le=512)] = 64
    timeout: Seconds = 3600.0
    options: dict[str, Any] = {}
