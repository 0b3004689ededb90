"""The keys of a scenario that simulates egg production surveys."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simtest.egg_survey.spec import Resamples, VarianceFormula
from simtest.files.spec import Fraction, Positive, Spec

_Share = Annotated[float, Field(gt=0, lt=1)]
_Clustering = Annotated[float, Field(ge=0, lt=1)]
_CV = Annotated[float, Field(ge=0, le=2)]
# Counts are drawn by walking up their distribution, which takes as many steps as there are eggs.
_MOST_EGGS_PER_TOW = 10_000


class EggSurveyModel(Spec):
    """The true stock, and the size of the survey that samples it. Weights are in grams."""

    model: Literal["egg_survey"]
    """Simulates egg production surveys of a known stock."""
    year: int = 1
    """The year that labels the results."""
    spawning_biomass: Positive
    """The true spawning biomass, in tonnes."""
    area_km2: Positive
    """The survey's area, in square kilometres."""
    sampler_m2: Positive
    """The sea surface that one tow samples, in square metres."""

    tows: Annotated[int, Field(ge=4, le=20_000)]
    """The number of plankton tows in the whole survey."""
    tows_per_line: Annotated[int, Field(ge=1)] = 20
    """The number of tows on each line that runs offshore."""
    sparse_share: Fraction = 0.0
    """The share of lines whose stations stand for twice the area."""
    habitat_share: Annotated[float, Field(gt=0, le=1)] = 0.5
    """The share of the survey's area that holds eggs."""
    habitat_raggedness: Fraction = 0.5
    """How far the habitat's edge wanders between lines, from 0 (not at all) to 1."""
    egg_mortality: Annotated[float, Field(ge=0, le=5)]
    """Z, the instantaneous mortality of eggs, per day."""
    max_age: Annotated[float, Field(ge=1, le=15)] = 3.0
    """The age up to which eggs are counted, in days."""
    egg_dispersion: Annotated[float, Field(ge=0.01, le=50)] = 0.2
    """k in the variance of a count with mean m, m + m^2 / k; the smaller, the patchier."""
    egg_correlation: _Clustering = 0.3
    """The correlation between the normal scores of one tow's counts at different ages."""

    hauls: Annotated[int, Field(ge=2, le=2_000)]
    """The number of trawl hauls."""
    fish_per_haul: Annotated[int, Field(ge=1, le=200)] = 30
    """The number of fish, of both sexes, that are sampled from each haul."""
    female_weight: Positive
    """The mean weight of mature females, in grams."""
    weight_cv: Annotated[float, Field(gt=0, le=2)] = 0.25
    """The CV of weight between fish, as a fraction."""
    weight_correlation: _Clustering = 0.5
    """The correlation between the normal scores for weight of one haul's fish."""
    sex_ratio: _Share = 0.5
    """The females' share of the stock, as a fraction."""
    sex_correlation: _Clustering = 0.3
    """The correlation between the normal scores for sex of one haul's fish."""
    batch_fecundity: Positive
    """The mean number of eggs in one female's batch."""
    fecundity_cv: _CV = 0.25
    """The CV of batch fecundity about its line on weight, as a fraction."""
    hydrated_fraction: _Share = 0.1
    """The share of females that are hydrated, and whose eggs are counted."""
    spawning_fraction: _Share
    """The share of mature females that spawn each day."""
    spawning_correlation: _Clustering = 0.05
    """The correlation between the normal scores for spawning of one haul's females."""

    @property
    def sampling_units(self) -> float:
        """The survey's area over the sampler's."""
        return self.area_km2 * 1e6 / self.sampler_m2

    @property
    def habitat_egg_production(self) -> float:
        """Eggs spawned each day under one sampler, inside the habitat."""
        females = self.spawning_biomass * 1e6 * self.sex_ratio / self.female_weight
        eggs = females * self.spawning_fraction * self.batch_fecundity
        return eggs / (self.sampling_units * self.habitat_share)

    @property
    def self_test(self) -> str:
        """The estimator that is tested if the scenario names none."""
        return "egg_production"

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.hydrated_fraction + self.spawning_fraction > 1:
            raise ValueError(
                "hydrated_fraction and spawning_fraction add up to more than 1, but no female "
                "is in both groups."
            )
        if self.habitat_egg_production > _MOST_EGGS_PER_TOW:
            raise ValueError(
                f"these values put {self.habitat_egg_production:,.0f} new eggs in an average tow, "
                f"and at most {_MOST_EGGS_PER_TOW:,} can be simulated. Check that "
                "spawning_biomass is in tonnes, female_weight in grams and area_km2 in km2."
            )
        return self


class EggEstimatorSpec(Spec):
    """The egg production method as an estimator."""

    model: Literal["egg_production"]
    """Estimates spawning biomass by the daily egg production method."""
    variance: VarianceFormula = "paper"
    """The variance of stratified egg production: Picquelle and Hewitt's, or the textbook's."""
    bootstrap: Resamples = 0
    """The number of resamples that give the standard error and interval; 0 for the delta method."""
