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
    year: int = 1
    spawning_biomass: Positive  # t
    area_km2: Positive
    sampler_m2: Positive

    tows: Annotated[int, Field(ge=4, le=20_000)]
    tows_per_line: Annotated[int, Field(ge=1)] = 20
    sparse_share: Fraction = 0.0
    habitat_share: Annotated[float, Field(gt=0, le=1)] = 0.5
    habitat_raggedness: Fraction = 0.5
    egg_mortality: Annotated[float, Field(ge=0, le=5)]
    max_age: Annotated[float, Field(ge=1, le=15)] = 3.0
    egg_dispersion: Annotated[float, Field(ge=0.01, le=50)] = 0.2
    egg_correlation: _Clustering = 0.3

    hauls: Annotated[int, Field(ge=2, le=2_000)]
    fish_per_haul: Annotated[int, Field(ge=1, le=200)] = 30
    female_weight: Positive
    weight_cv: Annotated[float, Field(gt=0, le=2)] = 0.25
    weight_correlation: _Clustering = 0.5
    sex_ratio: _Share = 0.5
    sex_correlation: _Clustering = 0.3
    batch_fecundity: Positive
    fecundity_cv: _CV = 0.25
    hydrated_fraction: _Share = 0.1
    spawning_fraction: _Share
    spawning_correlation: _Clustering = 0.05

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
    variance: VarianceFormula = "paper"
    bootstrap: Resamples = 0
