"""Priors, and the keys of `[production]`: each parameter is fixed, given a prior, or "free"."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from simtest.files.spec import Positive, Spec

_Width = Annotated[float, Field(ge=1e-6, le=1e6)]


class LognormalPrior(Spec):
    """What is known of a parameter from outside the data: its logarithm is normal."""

    median: Positive
    """The value that the parameter is as likely to be above as below."""
    sigma: _Width
    """The standard deviation of its logarithm, which is near its CV: 0.3 for about 30%."""


class ShapePrior(Spec):
    """What is known of the shape p: ln(1 + p) is normal."""

    median: float
    """The median of p: 1 for Schaefer's curve, 0 for Fox's."""
    sigma: _Width
    """The standard deviation of ln(1 + p), which is the log of SPiCT's n and of JABBA's m."""


class InverseGammaPrior(Spec):
    """What is known of a sigma: its square is inverse gamma."""

    inverse_gamma: Annotated[list[Positive], Field(min_length=2, max_length=2)]
    """The shape and the scale, as JABBA's `igamma`."""


def _within(
    lowest: float, highest: float, meaning: str, *, or_zero: bool = False
) -> AfterValidator:
    def check(given: object) -> object:
        value = given.median if isinstance(given, LognormalPrior | ShapePrior) else given
        if not isinstance(value, float) or lowest <= value <= highest or (or_zero and value == 0):
            return given
        raise ValueError(
            f"should be {'0, or ' if or_zero else ''}from {lowest:g} to {highest:g}, not "
            f"{value:g}. It is {meaning}."
        )

    return AfterValidator(check)


_Free = Literal["free"]
GrowthRate = Annotated[
    float | LognormalPrior | _Free, _within(0.001, 5, "a rate per year, such as 0.3")
]
Capacity = Positive | LognormalPrior | _Free
Depletion = Annotated[
    float | LognormalPrior | _Free,
    _within(
        0.001,
        2,
        "the first year's biomass over K: 1 for an unfished stock, 0.8 for one at 80% of that",
    ),
]
ShapeSetting = Annotated[
    float | ShapePrior | _Free,
    _within(-0.9, 20, "p, or SPiCT's n and JABBA's m less 1: 1 for Schaefer's curve, 0 for Fox's"),
]
ErrorSigma = Annotated[
    float | LognormalPrior | InverseGammaPrior | _Free,
    _within(1e-6, 3, "the standard deviation of a logarithm: 0.1 for about 10%", or_zero=True),
]
Setting = float | LognormalPrior | ShapePrior | InverseGammaPrior | _Free


class CurveSettings(Spec):
    """The production curve. A number fixes a parameter, and a table gives it a prior."""

    r: GrowthRate | None = None
    """The rate of growth, per year: a number, a prior, or "free"."""
    K: Capacity | None = None
    """The carrying capacity, in the unit of the catch: a number, a prior, or "free"."""
    initial_depletion: Depletion | None = None
    """The first year's biomass over K: a number, a prior, or "free"."""
    shape: ShapeSetting | None = None
    """Pella and Tomlinson's p: a number, a prior, or "free"."""


class ProductionAssumptions(CurveSettings):
    """What production models assume. For a key that is left out, each model has its default."""

    process_sigma: ErrorSigma | None = None
    """The standard deviation of the yearly error in log biomass: a number, a prior, or "free"."""
    observation_sigma: ErrorSigma | None = None
    """The log error of the indices, beyond any that is given: a number, a prior, or "free"."""
    sigma_ratio: LognormalPrior | None = None
    """A prior on each observation sigma over the process sigma, as in SPiCT."""
