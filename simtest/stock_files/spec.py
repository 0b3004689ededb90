"""The keys of a stock file."""

from typing import Annotated, Literal

from pydantic import Field

from simtest.data.assumptions import (
    Biology,
    Curve,
    EstimatedEntry,
    IndexSpec,
)
from simtest.files.spec import NonNegative, Positive, Spec


class IndexSection(IndexSpec):
    """An index in a stock file: also how its numbers are got from the table."""

    zeros: Positive | Literal["missing"] | None = None
    se: Literal["log", "absolute"] | None = None
    combine: Annotated[list[str], Field(min_length=2)] | None = None


class GrowthFromWeights(Spec):
    """In place of a number for `growth`: a table to estimate it from."""

    weight_at_age: str
    sheet: str | None = None


class BiologySection(Biology):
    """The biology in a stock file."""

    growth: NonNegative | GrowthFromWeights  # type: ignore[assignment]


class StockSpec(Spec):
    """A stock file."""

    name: str | None = None
    units: str = ""
    data: str
    sheet: str | None = None
    observations: str | None = None
    observations_sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    estimator: str = "smpar"
    biology: BiologySection | None = None
    curves: dict[str, Curve] = {}
    estimated: dict[str, EstimatedEntry] = {}
    indices: dict[str, IndexSection]
