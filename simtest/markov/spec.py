"""The keys of a scenario's `[markov]`."""

from typing import Annotated, Protocol, Self

from pydantic import Field, model_validator

from simtest.files.spec import Positive, Spec


class MarkovGrid(Spec):
    """The states of the chain. What is left out is chosen to suit the model."""

    states: Annotated[int, Field(ge=2, le=5000)] | None = None
    """The number of states; by default 8 for each sigma of log biomass."""
    lowest: Positive | None = None
    """The lowest state; by default the floor."""
    highest: Positive | None = None
    """The highest state; by default far in the tail of the unfished stock."""

    @model_validator(mode="after")
    def _ends_in_order(self) -> Self:
        if self.lowest and self.highest and self.lowest >= self.highest:
            raise ValueError(f"lowest ({self.lowest:g}) must be under highest ({self.highest:g}).")
        return self


class Horizon(Protocol):
    """The years over which a chain is followed, and how many of the first are not counted."""

    @property
    def years(self) -> int: ...

    @property
    def burn_in(self) -> int: ...
