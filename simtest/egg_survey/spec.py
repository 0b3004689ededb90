"""The keys of a survey file."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from simtest.files.spec import Fraction, NonNegative, Positive, Spec

VarianceFormula = Literal["paper", "textbook"]
BiomassUnit = Literal["kg", "t", "thousand t", "short tons", "thousand short tons"]
Answer = bool | Literal["yes", "no", "unknown"]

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
    """The unit of the survey's and the strata's areas; a sampling unit is one sampler's area."""
    sampler_m2: Positive | None = None
    """The sea surface that one egg count stands for, in square metres; 1 for eggs per m2."""
    weight: Literal["g", "kg"] = "g"
    """The unit of the weights of fish."""
    age: Literal["days", "hours"] = "days"
    """The unit of the ages of eggs."""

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
    """The estimate, in the parameter's own unit."""
    variance: NonNegative | None = None
    """The estimate's variance, in its unit squared; give this, `se` or `cv`."""
    se: NonNegative | None = None
    """The estimate's standard error, in its unit; give this, `variance` or `cv`."""
    cv: NonNegative | None = None
    """The estimate's CV, as a fraction; give this, `variance` or `se`."""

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
    """P0, the eggs spawned a day under one sampler, as a mean over the whole area."""
    female_weight: Summary | None = None
    """W, the mean weight of mature females, in `units.weight`."""
    sex_ratio: Summary | None = None
    """R, the females' share of the stock by weight, as a fraction."""
    batch_fecundity: Summary | None = None
    """F, the mean number of eggs in one female's batch."""
    spawning_fraction: Summary | None = None
    """S, the share of mature females that spawn each day, as a fraction."""


class Stratum(Spec):
    """A part of the survey's area. Without a table of tows it carries its own summary."""

    area: Positive
    """The stratum's area, in `units.area`."""
    tows: Annotated[int, Field(ge=1)] | None = None
    """The number of tows in the stratum, if there is no table of tows."""
    egg_production: Summary | None = None
    """The eggs spawned a day under one sampler here, if there is no table of tows."""


class TableSpec(Spec):
    """Where a table is, and what it calls its columns."""

    table: str
    """The path of a CSV, TSV or xlsx file, from the survey file's folder."""
    sheet: str | None = None
    """The sheet to read, if the file is a workbook."""
    decimal: Literal[".", ","] | None = None
    """The table's decimal mark, which settles numbers such as 1,234; by default found from it."""
    columns: dict[str, str] = {}
    """The table's own heading for each column that it names otherwise, as in haul = "Set"."""


class TowsSpec(TableSpec):
    """The table of egg counts, and the ages that are fitted."""

    min_age: NonNegative = 0.0
    """The youngest age of eggs that is fitted, in `units.age`."""
    max_age: Positive | None = None
    """Eggs of this age and over, in `units.age`, are not fitted."""


class FishCodes(Spec):
    """What a fish table's own codes stand for. A column that is named here has no others."""

    sex: dict[str, Literal["F", "M", "female", "male", "unknown"]] = {}
    """The sex for each code, as in { 1 = "M", 2 = "F", 0 = "unknown" }."""
    mature: dict[str, Answer] = {}
    """Whether each code or stage is mature, as in { 1 = "no", 2 = "yes", 9 = "unknown" }."""
    hydrated: dict[str, Answer] = {}
    """Whether each code or stage is hydrated: "yes", "no" or "unknown"."""
    spawning: dict[str, Answer] = {}
    """Whether each code or stage is one night's spawner: "yes", "no" or "unknown"."""


class FishSpec(TableSpec):
    """The table of sampled adults, and its codes."""

    codes: FishCodes = FishCodes()
    """The meaning of the table's own codes, in place of F and M, or of yes and no."""


class Line(Spec):
    """intercept + slope * ovary-free weight."""

    intercept: float
    """The line's value at an ovary-free weight of 0: a weight in `units.weight`, or eggs."""
    slope: Positive
    """The line's rise for each unit of ovary-free weight, in `units.weight`."""


class FecundityLine(Line):
    """A fecundity regression that was fitted elsewhere, with what equation 10 needs of it."""

    residual_variance: NonNegative
    """The variance of batch fecundity about the line, in eggs squared."""
    slope_variance: NonNegative
    """The variance of the estimate of `slope`, in its unit squared."""
    females: Annotated[int, Field(ge=3)]
    """The number of females to which the line was fitted."""
    mean_ovary_free_weight: Positive
    """The mean ovary-free weight of those females, in `units.weight`."""


class LarvaeSpec(Spec):
    """The larval production curve, and the census that is equivalent to the survey."""

    hatch_age: Positive
    """The age at hatching, in days since fertilisation."""
    max_age: Positive
    """The age of the oldest larva that is caught, in days since fertilisation."""
    egg_mortality: NonNegative | None = None
    """The instantaneous mortality of eggs, per day; by default that of the tows."""
    beta: Annotated[float, Field(gt=0, le=20)] | None = None
    """Larval production falls as age to the power -beta; in place of `[larval_catches]`."""
    retention: Annotated[float, Field(gt=0, le=1)] | None = None
    """The share of larvae that the net keeps; by default from `[larval_catches]`."""
    annual_factor: Positive | None = None
    """The factor that turns the standing stock of larvae into a year's census."""
    tonnes_per_larva: Positive | None = None
    """The spawning biomass, in tonnes, for each larva of a year's census."""
    census_biomass: Positive | None = None
    """An observed larval census estimate of spawning biomass, in tonnes."""
    reference_survival: list[Annotated[float, Field(gt=0, le=1)]] = []
    """Shares of eggs that live to hatch, to each of which the census is adjusted."""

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
    """The index's name in the stock file."""
    year: int
    """The year of the survey."""
    time: Fraction
    """When the survey was made, as a fraction of the year."""
    units: BiomassUnit
    """The stock's unit of biomass, to which the estimate is converted."""


class SurveySpec(Spec):
    """A survey file."""

    description: str = ""
    """Free text, which the report shows."""
    area: Positive | None = None
    """The whole survey's area, in `units.area`; not needed with `[strata]`."""
    variance: VarianceFormula = "paper"
    """The variance of stratified egg production: Picquelle and Hewitt's, or the textbook's."""
    bootstrap: Resamples | None = None
    """The number of resamples, or 0 for none; by default 1000 if there are raw tables."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The seed of the bootstrap's random numbers."""
    units: Units = Units()
    """The units of this file and of its tables."""
    parameters: Parameters = Parameters()
    """Estimates that were made elsewhere, in place of those from raw tables."""
    covariances: dict[str, dict[str, float]] = {}
    """Covariances between stated parameters, as `first.second = value`; the others are 0."""
    strata: dict[str, Stratum] = {}
    """The parts of the survey's area, by name."""
    tows: TowsSpec | None = None
    """The table of egg counts, by tow and age."""
    fish: FishSpec | None = None
    """The table of sampled adults, with a row for each fish."""
    hauls: TableSpec | None = None
    """The table of trawl hauls, with a row of means or counts for each."""
    hydrated_females: TableSpec | None = None
    """The table of ovary-free weights and batch fecundities for the fecundity regression."""
    weight_regression: Line | None = None
    """The line of whole weight on ovary-free weight, in place of a fit."""
    fecundity_regression: FecundityLine | None = None
    """The line of batch fecundity on ovary-free weight, in place of a fit."""
    larval_catches: TableSpec | None = None
    """The table of larvae, with a row for each size class."""
    larvae: LarvaeSpec | None = None
    """The larval production curve, and the larval census that is equivalent to the survey."""
    observation: ObservationSpec | None = None
    """The estimate's place in a stock's observations; with it, observation.csv is written."""
