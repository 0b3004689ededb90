"""What an estimator of numbers at age is told of a stock: `[at_age]` and `[fleets.NAME]`."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simtest.data.ages.values import ByAge
from simtest.engine.arrays import Ints
from simtest.files.limits import MAX_AGES
from simtest.files.spec import Fraction, NonNegative, Positive, Spec

Age = Annotated[int, Field(ge=0, le=MAX_AGES)]
AgeRange = Annotated[list[Age], Field(min_length=2, max_length=2)]
Share = Annotated[float, Field(gt=0, le=1)]
EstimatedSelectivity = Literal["logistic", "dome", "by_age"]


class AssumedRecruitment(Spec):
    """The curve about which recruitment is taken to vary."""

    model: Literal["beverton_holt", "mean"] = "mean"
    """Beverton and Holt's curve, or a mean that the spawners do not change."""
    steepness: Annotated[float, Field(gt=0.2, le=1)] | None = None
    """The share of unfished recruitment at a fifth of the unfished spawning biomass."""
    sigma: Positive = 0.6
    """The standard deviation of log recruitment about the curve."""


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
    weight: ByAge
    """The weight of a fish, by age. Numbers times this are in the unit of the catch."""
    maturity: ByAge
    """The share that is mature, by age."""
    female_share: Share = 1.0
    """The share of the mature biomass that counts as spawning biomass."""
    spawning_time: Fraction = 0.0
    """When the fish spawn, as a fraction of the year."""
    recruitment: AssumedRecruitment = AssumedRecruitment()
    """The curve about which recruitment varies."""
    initial_numbers: Literal["near_equilibrium", "free", "unfished"] = "near_equilibrium"
    """What is assumed of the first year's numbers."""
    mean_f_ages: AgeRange | None = None
    """The first and last age over which F is averaged; by default it is the full F."""
    selectivity: dict[str, EstimatedSelectivity | list[NonNegative]] = {}
    """Each index's selectivity, where the one in its own section is SMPAR's."""

    @property
    def ages(self) -> Ints:
        return np.arange(self.first_age, self.last_age + 1)


class FleetSpec(Spec):
    """What a model of numbers at age assumes of a fleet."""

    selectivity: EstimatedSelectivity | ByAge = "logistic"
    """The kind of curve that is estimated, or given values by age."""
    cv: Positive = 0.05
    """The CV of its catches."""
    weight: ByAge | None = None
    """The weight of a caught fish, by age; by default the stock's."""
