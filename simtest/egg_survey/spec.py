"""The keys of a survey file."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from simtest.files.spec import Fraction, NonNegative, Positive, Spec

VarianceFormula = Literal["paper", "textbook"]
BiomassUnit = Literal["kg", "t", "thousand t", "short tons", "thousand short tons"]

SQUARE_METRES = {"m2": 1.0, "ha": 1e4, "km2": 1e6, "nmi2": 1852.0**2}
_SHORT_TON = 0.90718474
TONNES = {
    "g": 1e-6,
    "kg": 1e-3,
    "t": 1.0,
    "thousand t": 1e3,
    "short tons": _SHORT_TON,
    "thousand short tons": 1e3 * _SHORT_TON,
}


def _enough_resamples(resamples: int) -> int:
    if resamples != 0 and not 50 <= resamples <= 100_000:
        raise ValueError(f"give 0 for no bootstrap, or 50 to 100000 resamples, not {resamples}.")
    return resamples


Resamples = Annotated[int, AfterValidator(_enough_resamples)]


class Units(Spec):
    """The units of the file and of its tables."""

    area: Literal["sampling units", "m2", "ha", "km2", "nmi2"] = "sampling units"
    sampler_m2: Positive | None = None
    weight: Literal["g", "kg"] = "g"
    age: Literal["days", "hours"] = "days"

    @model_validator(mode="after")
    def _areas_convert(self) -> Self:
        if self.area != "sampling units" and self.sampler_m2 is None:
            raise ValueError(
                f"an area in {self.area} needs sampler_m2: the square metres of sea surface that "
                "one egg count stands for (1 if the eggs are given per square metre)."
            )
        if self.sampler_m2 is not None and "area" not in self.model_fields_set:
            raise ValueError('sampler_m2 needs the unit of the areas too, such as area = "km2".')
        return self

    @property
    def sampling_units_per_area(self) -> float:
        """What turns an area of the file into a number of samplers."""
        if self.area == "sampling units" or self.sampler_m2 is None:
            return 1.0
        return SQUARE_METRES[self.area] / self.sampler_m2


class Summary(Spec):
    """An estimate that was made elsewhere, with one measure of its error."""

    mean: float
    variance: NonNegative | None = None
    se: NonNegative | None = None
    cv: NonNegative | None = None

    @model_validator(mode="after")
    def _one_error(self) -> Self:
        if [self.variance, self.se, self.cv].count(None) != 2:
            raise ValueError("give exactly one of variance, se and cv beside the mean.")
        return self

    @property
    def as_variance(self) -> float:
        """The variance, however it was given."""
        se = self.se or (self.cv or 0.0) * self.mean
        return self.variance or se * se


class Parameters(Spec):
    """The parameters that do not come from raw tables."""

    egg_production: Summary | None = None
    female_weight: Summary | None = None
    sex_ratio: Summary | None = None
    batch_fecundity: Summary | None = None
    spawning_fraction: Summary | None = None


class Stratum(Spec):
    """A part of the survey's area. Without a table of tows it carries its own summary."""

    area: Positive
    tows: Annotated[int, Field(ge=1)] | None = None
    egg_production: Summary | None = None


class TableSpec(Spec):
    """Where a table is, and what it calls its columns."""

    table: str
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: dict[str, str] = {}


class TowsSpec(TableSpec):
    """The table of egg counts, and the ages that are fitted."""

    min_age: NonNegative = 0.0
    max_age: Positive | None = None


class Line(Spec):
    """intercept + slope * ovary-free weight."""

    intercept: float
    slope: Positive


class FecundityLine(Line):
    """A fecundity regression that was fitted elsewhere, with what equation 10 needs of it."""

    residual_variance: NonNegative
    slope_variance: NonNegative
    females: Annotated[int, Field(ge=3)]
    mean_ovary_free_weight: Positive


class LarvaeSpec(Spec):
    """The larval production curve, and the census that is equivalent to the survey."""

    hatch_age: Positive
    max_age: Positive
    egg_mortality: NonNegative | None = None
    beta: Annotated[float, Field(gt=0, le=20)] | None = None
    retention: Annotated[float, Field(gt=0, le=1)] | None = None
    annual_factor: Positive | None = None
    tonnes_per_larva: Positive | None = None
    census_biomass: Positive | None = None
    reference_survival: list[Annotated[float, Field(gt=0, le=1)]] = []

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.max_age <= self.hatch_age:
            raise ValueError("max_age, the oldest larva that is caught, must exceed hatch_age.")
        if (self.annual_factor is None) != (self.tonnes_per_larva is None):
            raise ValueError("a larval census needs both annual_factor and tonnes_per_larva.")
        if self.reference_survival and not (self.annual_factor or self.census_biomass):
            raise ValueError(
                "reference_survival adjusts a larval census: give census_biomass, or "
                "annual_factor and tonnes_per_larva."
            )
        return self


class ObservationSpec(Spec):
    """The result's place in a stock's long table of observations."""

    index: Annotated[str, Field(min_length=1)]
    year: int
    time: Fraction
    units: BiomassUnit


class SurveySpec(Spec):
    """A survey file."""

    description: str = ""
    area: Positive | None = None
    variance: VarianceFormula = "paper"
    bootstrap: Resamples | None = None
    seed: Annotated[int, Field(ge=0)] = 1
    units: Units = Units()
    parameters: Parameters = Parameters()
    covariances: dict[str, dict[str, float]] = {}
    strata: dict[str, Stratum] = {}
    tows: TowsSpec | None = None
    fish: TableSpec | None = None
    hauls: TableSpec | None = None
    hydrated_females: TableSpec | None = None
    weight_regression: Line | None = None
    fecundity_regression: FecundityLine | None = None
    larval_catches: TableSpec | None = None
    larvae: LarvaeSpec | None = None
    observation: ObservationSpec | None = None
