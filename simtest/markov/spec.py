"""The keys of a scenario's `[markov]`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from simtest.files.spec import Positive, Spec


class MarkovGrid(Spec):
    """The states of the chain. What is left out is chosen to suit the model."""

    states: Annotated[int, Field(ge=2, le=5000)] | None = None
    lowest: Positive | None = None
    highest: Positive | None = None

    @model_validator(mode="after")
    def _ends_in_order(self) -> Self:
        if self.lowest and self.highest and self.lowest >= self.highest:
            raise ValueError(f"lowest ({self.lowest:g}) must be under highest ({self.highest:g}).")
        return self
