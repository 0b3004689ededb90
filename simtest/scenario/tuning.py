"""The keys of a scenario's `[tune]`."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from simtest.files.spec import Fraction, NonNegative, Spec, flattened


def _in_order(ends: list[float]) -> list[float]:
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError(f"should be [lowest, highest], not {ends}.")
    return ends


def _one_or_two(ranges: object) -> object:
    if not isinstance(ranges, Mapping):
        return ranges
    flat = dict(flattened(ranges))  # a dotted key may be quoted or not
    if not 1 <= len(flat) <= 2:
        raise ValueError(f"should name one or two keys, not {len(flat)}.")
    return flat


Range = Annotated[list[NonNegative], AfterValidator(_in_order)]
Ranges = Annotated[
    dict[str, Annotated[list[float], AfterValidator(_in_order)]], BeforeValidator(_one_or_two)
]


class Tuning(Spec):
    """What `simtest tune` searches, and the risk that it may not exceed."""

    max_risk: Fraction = 0.05
    """The highest risk that a rule may have."""
    risk: Literal["risk_1", "risk_2", "risk_3"] = "risk_1"
    """The chance of being under the limit: in an average year (1), ever (2), or at worst (3)."""
    period: str | None = None
    """The period in which the risk counts; by default all the years after the burn-in."""
    yield_period: str | None = None
    """The period in which the yield counts; by default `period`."""
    all_cases: bool = False
    """Find one rule that holds in every case of the sweep, with the most yield over them all."""
    method: Literal["chain", "closed_loop"] | None = None
    """Score rules by MacCall's Markov chain, the default where it applies, or by simulation."""
    policy: str | None = None
    """The policy whose other keys every rule keeps; by default the first with the tuned keys."""
    ranges: Ranges | None = None
    """One or two numeric keys of the policy, each with its [lowest, highest]."""
    slope_range: Range = [0.1, 1.0]
    """The lowest and the highest slope that is tried."""
    cutoff_range: Range | None = None
    """The lowest and the highest cutoff that is tried."""
    steps: Annotated[int, Field(ge=2, le=100)] | None = None
    """Points on each side of the first grid of rules."""
    refinements: Annotated[int, Field(ge=0, le=20)] | None = None
    """Times that the gap to the best value of the last key is halved."""
    discount_rate: Annotated[float, Field(ge=1e-4, le=1)] = 0.05
    """The yearly discount rate of the best policies, by MacCall's Markov chain, for comparison."""
    use_markov_grid: bool = False
    """Tune on the grid of `[markov]`, not the default one."""

    @model_validator(mode="after")
    def _one_kind_of_range(self) -> Self:
        if self.ranges and self.changed_keys() & {"slope_range", "cutoff_range"}:
            raise ValueError("give `ranges`, or `slope_range` and `cutoff_range`, but not both.")
        return self

    @property
    def yield_years(self) -> str | None:
        """The name of the period in which the yield counts."""
        return self.yield_period or self.period
