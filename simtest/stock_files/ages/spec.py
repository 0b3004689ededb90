"""The keys of `[truth]`, and the forms that `[at_age]` and `[fleets.NAME]` take in a file."""

from typing import Annotated, Literal

from pydantic import Field

from simtest.data.ages.spec import Age, AgeRange, AtAge, EstimatedSelectivity, FleetSpec, Share
from simtest.data.ages.values import GivenByAge
from simtest.files.limits import MAX_SAMPLE_SIZE, MAX_SEASONS
from simtest.files.spec import (
    AgeingError,
    Correlation,
    Fraction,
    NonNegative,
    Positive,
    RecentYears,
    Sigma,
    Spec,
    Steepness,
    YearRange,
)

SampleSize = Annotated[int, Field(ge=1, le=MAX_SAMPLE_SIZE)]


class AtAgeSection(AtAge):
    """`[at_age]` in a stock file."""

    natural_mortality: GivenByAge  # type: ignore[assignment]
    """M per year, by age."""
    weight: GivenByAge  # type: ignore[assignment]
    """The weight of a fish, by age. Numbers times this are in the unit of the catch."""
    maturity: GivenByAge  # type: ignore[assignment]
    """The share that is mature, by age."""
    female_share: Share = 1.0
    """The share of the mature biomass that counts as spawning biomass."""
    spawning_scale: Positive = 1.0
    """A further factor on spawning biomass, which may be above 1, as for eggs."""


class FleetSection(FleetSpec):
    """A fleet in a stock file."""

    selectivity: EstimatedSelectivity | GivenByAge = "logistic"  # type: ignore[assignment]
    """The kind of curve that is estimated, or given values by age."""
    weight: GivenByAge | None = None  # type: ignore[assignment]
    """The weight of a caught fish, by age; by default the stock's."""


class TruthFleet(Spec):
    """How a fleet really fishes."""

    fishing_mortality: NonNegative | list[NonNegative] | str | None = None
    """A table of F at age; or, with `selectivity`, a number, a list by year or a table."""
    selectivity: GivenByAge | None = None
    """By age. F at age is the fleet's F times this."""
    weight: GivenByAge | None = None
    """The weight of a caught fish, by age; by default the stock's."""
    sample_size: SampleSize | None = None
    """With no `data`: the fish that are aged from its catch each year."""


class TruthIndex(Spec):
    """What an index really sees."""

    selectivity: GivenByAge = 1.0
    """By age."""
    weight: GivenByAge | None = None
    """The weight of a fish in an index of biomass, by age; by default the stock's."""
    catchability: Positive | str | None = None
    """A number or a table; by default the best fit to the real index."""
    power: Annotated[float, Field(gt=0, le=5)] = 1.0
    """The power of what it sees that the index follows."""
    whole_season: bool = False
    """It sees the mean over the season in which its time falls."""
    years: YearRange | None = None
    """With no `data`: its first and last year; by default all."""
    sample_size: SampleSize | None = None
    """With no `data`: the fish that are aged from it each year."""


class FutureCurve(Spec):
    """Where the stock-recruit curve of the future differs from that of the past."""

    unfished_recruits: Positive | None = None
    """R0, the recruits of the unfished stock."""
    unfished_spawning_biomass: Positive | None = None
    """S0; by default R0 times the spawners per recruit in the first year."""
    steepness: Steepness | None = None
    """The share of R0 at a fifth of S0, for Beverton-Holt and Ricker."""


class TruthRecruitment(FutureCurve):
    """The true stock-recruit curve, and the noise about it."""

    model: Literal["resampled", "lognormal", "beverton_holt", "ricker", "hockey_stick"] = (
        "resampled"
    )
    """A curve, or "lognormal" about a constant level, or "resampled" past recruitments."""
    bend: Positive | None = None
    """In place of steepness: the spawning biomass at the curve's corner, half ceiling or top."""
    sigma: Sigma | None = None
    """The log standard deviation; by default that of the past residuals."""
    autocorrelation: Correlation = 0.0
    """The correlation of the deviations from one year to the next."""
    centre: Literal["median", "mean"] = "median"
    """What the curve gives: the "median" recruitment, or the "mean"."""
    lag: Age | None = None
    """Years from spawning to recruitment; by default the first age."""
    in_place_of: str | None = None
    """The assessment's own kind of curve, if this one stands in for it."""
    deviations: list[float] | None = None
    """With no fit: each year's log deviation, in place of random ones."""
    mean_equilibrium: bool = False
    """With no fit: an equilibrium has the mean recruitment, where the curve gives the median."""


class TruthSection(Spec):
    """A population of numbers at age: a fitted assessment, or stated parameters."""

    source: str = ""
    """What it was made from, for the record."""
    first_age: Age | None = None
    """The age at which fish recruit."""
    last_age: Age | None = None
    """The oldest age."""
    plus_group: bool | None = None
    """Whether the last age holds all older fish too; by default it does."""
    seasons: Annotated[list[Positive], Field(min_length=1, max_length=MAX_SEASONS)] = [1.0]
    """The seasons' lengths, which add up to 1."""
    sexes: Literal[1, 2] = 1
    """One sex, or two."""
    female_share: Share | None = None
    """With two sexes, the females' share of recruits. With one, a factor on weight x maturity."""
    natural_mortality: GivenByAge | None = None
    """M per year, by age."""
    weight: GivenByAge | None = None
    """The weight of a fish, by age."""
    maturity: GivenByAge | None = None
    """The share that is mature, by age."""
    fecundity: GivenByAge | None = None
    """In place of maturity: what a female adds to the spawning biomass, by age."""
    spawning_unit: str | None = None
    """The unit of spawning biomass, if it is not the stock's."""
    spawning_time: Fraction | None = None
    """When the fish spawn, as a fraction of the year; by default 0."""
    fishing_before_spawning: GivenByAge | None = None
    """With one season: the share of F that comes before spawning, by age."""
    mortality_before_spawning: GivenByAge | None = None
    """With one season: the share of M that comes before spawning, by age."""
    recruitment_season: Annotated[int, Field(ge=1)] = 1
    """The season at whose start the recruits enter."""
    biomass_from_age: Age | None = None
    """The youngest age that counts in `biomass`; by default the first."""
    mean_f_ages: AgeRange | None = None
    """The first and last age over which F is averaged; by default it is the full F."""
    recent_years: RecentYears = 3
    """The last so many years, or [first, last], which the future is like."""
    ageing_error: AgeingError | None = None
    """The CV of a read age, or a list of its standard deviations by age."""
    numbers: str | None = None
    """The path of a fitted assessment's numbers at age, at the start of each year."""
    process_error: bool = False
    """Keep each cohort's departure from its survivors, as SAM has it."""
    reported: str | None = None
    """The path of the assessment's own spawning biomass and catch, by year."""
    tolerance: Annotated[float, Field(gt=0, le=0.1)] = 0.001
    """The share by which the projected stock may differ from `reported`."""
    years: YearRange | None = None
    """With no fit and no `data`: the first and the last year."""
    start: Literal["equilibrium", "unfished"] = "equilibrium"
    """With no fit: the first year is in equilibrium with its own F, or follows an unfished one."""
    depletion: Annotated[float, Field(ge=0.001, lt=1)] | None = None
    """With no fit: all F is scaled so that the last spawning biomass is this share of S0."""
    fleets: Annotated[dict[str, TruthFleet], Field(min_length=1)]
    """The fleets, by name."""
    indices: dict[str, TruthIndex] = {}
    """What each of the stock's indices sees."""
    recruitment: TruthRecruitment = TruthRecruitment()
    """The stock-recruit curve, and the noise about it."""
    future_recruitment: FutureCurve | None = None
    """Where the curve of the projection and of the reference points differs from that."""
