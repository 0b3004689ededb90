"""The keys of a scenario that say what is true, and how it is observed."""

from typing import Annotated, Literal

from pydantic import Field

from simtest.files.spec import (
    FishingMortality,
    Spec,
)

YearlyChange = Annotated[float, Field(gt=-1, le=1)]


class FittedModel(Spec):
    """A truth that starts from the stock's best fit, and changes from `from_year` on."""

    from_year: int | None = None
    fishing_mortality: (
        FishingMortality
        | Annotated[list[FishingMortality], Field(min_length=1)]
        | Literal["fitted"]
    ) = "fitted"
    uncertainty: bool = False
