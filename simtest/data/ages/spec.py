"""What an estimator of numbers at age is told of a stock: `[at_age]` and `[fleets.NAME]`."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from simtest.data.ages.values import AgeCurve, ByAge
from simtest.data.priors import LognormalPrior
from simtest.engine.arrays import Ints
from simtest.files.limits import MAX_AGES
from simtest.files.spec import Fraction, NonNegative, Positive, Spec

Age = Annotated[int, Field(ge=0, le=MAX_AGES)]
AgeRange = Annotated[list[Age], Field(min_length=2, max_length=2)]
Share = Annotated[float, Field(gt=0, le=1)]
EstimatedSelectivity = Literal["logistic", "dome", "by_age"]
StatedSelectivity = EstimatedSelectivity | list[NonNegative] | AgeCurve
InitialNumbers = Literal["near_equilibrium", "free", "unfished"]
MortalitySigma = Annotated[float, Field(ge=0, le=3)]


def _possible_steepness(given: float | LognormalPrior) -> float | LognormalPrior:
    value = given.median if isinstance(given, LognormalPrior) else given
    if not 0.2 < value <= 1:
        raise ValueError(f"should be above 0.2 and at most 1, not {value:g}.")
    return given


AssumedSteepness = Annotated[float | LognormalPrior, AfterValidator(_possible_steepness)]


class SourceSpec(Spec):
    """What a model of numbers at age assumes of a fleet or an index."""

    ages: AgeRange | None = None
    """The first and last age that it catches; by default all."""
    flat_from: Age | None = None
    """For "by_age": the age from which all have one selectivity; by default the last but one."""
    blocks: list[int] | None = None
    """The years in which a new selectivity starts, each with parameters of its own."""
    composition_weight: NonNegative | None = None
    """A factor on the sizes of its age samples; by default 1."""


class AssumedRecruitment(Spec):
    """The curve about which recruitment is taken to vary."""

    model: Literal["beverton_holt", "mean"] = "mean"
    """Beverton and Holt's curve, or a mean that the spawners do not change."""
    steepness: AssumedSteepness | None = None
    """The share of unfished recruitment at a fifth of the unfished spawners; or a prior on it."""
    sigma: Positive = 0.6
    """The standard deviation of log recruitment about the curve."""
    mean_equilibrium: bool = False
    """Reference points have the mean recruitment, and not the curve's median."""

    @property
    def equilibrium_factor(self) -> float:
        return math.exp(self.sigma**2 / 2) if self.mean_equilibrium else 1.0


class AtAge(Spec):
    """The biology that a model of numbers at age assumes."""

    first_age: Age
    """The age at which fish recruit."""
    last_age: Age
    """The oldest age."""
    plus_group: bool = True
    """Whether the last age holds all older fish too."""
    natural_mortality: ByAge
    """M per year, by age."""
    natural_mortality_sigma: MortalitySigma = 0.0
    """Above 0, a factor on M is estimated, with a prior of median 1 and this log sigma."""
    weight: ByAge
    """The weight of a fish, by age. Numbers times this are in the unit of the catch."""
    maturity: ByAge
    """The share that is mature, by age."""
    female_share: Positive = 1.0
    """The spawning biomass for each unit of mature biomass."""
    spawning_time: Fraction = 0.0
    """When the fish spawn, as a fraction of the year."""
    recruitment: AssumedRecruitment = AssumedRecruitment()
    """The curve about which recruitment varies."""
    initial_numbers: InitialNumbers = "near_equilibrium"
    """What is assumed of the first year's numbers."""
    mean_f_ages: AgeRange | None = None
    """The first and last age over which F is averaged; by default it is the full F."""
    selectivity: dict[str, StatedSelectivity] = {}
    """Each index's selectivity, where the one in its own section is SMPAR's."""

    @property
    def ages(self) -> Ints:
        return np.arange(self.first_age, self.last_age + 1)


class FleetSpec(SourceSpec):
    """What a model of numbers at age assumes of a fleet."""

    selectivity: EstimatedSelectivity | ByAge = "logistic"
    """The kind of curve that is estimated, or given values by age."""
    cv: Positive = 0.05
    """The CV of its catches."""
    weight: ByAge | None = None
    """The weight of a caught fish, by age; by default the stock's."""
