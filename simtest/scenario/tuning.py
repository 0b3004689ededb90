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
    """The highest risk that a rule may have."""
    risk: Literal["risk_1", "risk_2", "risk_3"] = "risk_1"
    """The chance of being under the limit: in an average year (1), ever (2), or at worst (3)."""
    method: Literal["chain", "closed_loop"] | None = None
    """How rules are scored; by default by the chain, where it applies."""
    policy: str | None = None
    """The policy whose other keys every rule keeps; by default the first with a slope."""
    slope_range: Range = [0.1, 1.0]
    """The lowest and the highest slope that is tried."""
    cutoff_range: Range | None = None
    """The lowest and the highest cutoff that is tried."""
    steps: Annotated[int, Field(ge=2, le=100)] | None = None
    """Points on each side of the first grid of rules."""
    refinements: Annotated[int, Field(ge=0, le=20)] | None = None
    """Times that the gap to each slope's best cutoff is halved."""
    discount_rate: Annotated[float, Field(ge=1e-4, le=1)] = 0.05
    """The yearly discount rate of the chain's yardstick."""
    use_markov_grid: bool = False
    """Tune on the grid of `[markov]`, not the default one."""
