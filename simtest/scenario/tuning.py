"""The keys of a scenario's `[tune]`."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from simtest.files.spec import Fraction, NonNegative, Spec


def _in_order(ends: list[float]) -> list[float]:
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError(f"should be [lowest, highest], not {ends}.")
    return ends


Range = Annotated[list[NonNegative], AfterValidator(_in_order)]


class Tuning(Spec):
    """What `simtest tune` searches, and the risk that it may not exceed."""

    max_risk: Fraction = 0.05
    risk: Literal["risk_1", "risk_2", "risk_3"] = "risk_1"
    method: Literal["chain", "closed_loop"] | None = None
    policy: str | None = None  # the one whose other keys every rule keeps
    slope_range: Range = [0.1, 1.0]
    cutoff_range: Range | None = None
    steps: Annotated[int, Field(ge=2, le=100)] | None = None
    refinements: Annotated[int, Field(ge=0, le=20)] | None = None
    discount_rate: Annotated[float, Field(ge=1e-4, le=1)] = 0.05
    use_markov_grid: bool = False
