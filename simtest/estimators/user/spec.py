"""The keys of users' own estimators."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from simtest.data.assumptions import Assumptions
from simtest.data.quantities import BIOMASS, QUANTITIES, Quantity
from simtest.dynamics.equilibrium.points import Point
from simtest.estimators.interface import Estimator
from simtest.estimators.spec import AssumedBiology, Context
from simtest.files.spec import Fraction
from simtest.plugins.code import UserCode, read_command, read_function

Seconds = Annotated[float, Field(gt=0, le=1e6)]
_COST_OF_A_CALL = 64


class UserSpec(AssumedBiology):
    """What a function and a program share."""

    reads_ages: ClassVar[bool] = True

    files: list[str] = []
    """Further files that it reads. They are hashed, and sent to a cluster's workers."""
    options: dict[str, Any] = {}
    """Anything else, passed on in its settings."""
    biomass_time: Fraction | None = None
    """The time of year for which its `biomass` stands; by default that of the truth's."""

    def quantities(self, assumptions: Assumptions) -> tuple[Quantity, ...]:
        given = {name: replace(q, is_stated=False) for name, q in QUANTITIES.items()}
        if self.biomass_time is not None:
            given[BIOMASS.name] = replace(BIOMASS, time=self.biomass_time, has_stated_ages=False)
        return tuple(given.values())

    def lacks(self, point: Point, assumptions: Assumptions) -> str | None:
        return None


class PythonSpec(UserSpec):
    """A user's Python function."""

    code_key: ClassVar[str] = "function"

    model: Literal["python"]
    """Your own Python function."""
    function: str
    """The function, as "file.py:name" or "package.module:name"."""
    batch: bool = False
    """Give it many data sets in each call, with a column `replicate`."""
    timeout: Seconds = 600.0
    """Seconds allowed for each call."""

    def read_code(self, folder: Path) -> UserCode:
        return read_function(self.function, self.files, folder)

    def build(self, assumptions: Assumptions, context: Context) -> Estimator:
        from simtest.estimators.user.function import FunctionEstimator

        assert context.code is not None
        return FunctionEstimator(self, context.code, assumptions, context.default_time)

    @property
    def cost(self) -> int:
        return _COST_OF_A_CALL


class CommandSpec(UserSpec):
    """A user's program."""

    code_key: ClassVar[str] = "command"

    model: Literal["command"]
    """Your own program, in R or any other language."""
    command: Annotated[list[str], Field(min_length=1)]
    """The program and its arguments, each as an entry. No shell is used."""
    batch_size: Annotated[int, Field(ge=1, le=512)] = 64
    """Data sets for each call."""
    timeout: Seconds = 3600.0
    """Seconds allowed for each call."""

    def read_code(self, folder: Path) -> UserCode:
        return read_command(self.command, self.files, folder)

    def build(self, assumptions: Assumptions, context: Context) -> Estimator:
        from simtest.estimators.user.command import CommandEstimator

        assert context.code is not None
        return CommandEstimator(self, context.code, assumptions, context.default_time)

    @property
    def cost(self) -> int:
        return max(1, _COST_OF_A_CALL * 64 // self.batch_size)
