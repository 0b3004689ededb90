"""The keys of a scenario's `[observation]`."""

from typing import Annotated, Literal

from pydantic import Field

from simtest.data.stock import Stock
from simtest.engine.arrays import Ints
from simtest.files.limits import MAX_SAMPLE_SIZE
from simtest.files.spec import (
    AgeingError,
    Correlation,
    Fraction,
    NonNegative,
    Positive,
    Problems,
    Sigma,
    Spec,
    YearlyChange,
    did_you_mean,
)
from simtest.operating.spec import year_problems

TrueSigma = Literal["residuals", "nominal"] | Sigma
AssumedSigma = Literal["nominal", "true"] | Annotated[float, Field(gt=0, le=5)]


class IndexObservation(Spec):
    """How one index departs from what an estimator assumes."""

    sigma: TrueSigma | None = None
    """This index's true log error, in place of `observation.sigma`."""
    assumed_sigma: AssumedSigma | None = None
    """The log error that estimators are told, in place of `observation.assumed_sigma`."""
    autocorrelation: Correlation = 0.0
    """The correlation between one year's error and the next."""
    catchability_drift: YearlyChange = 0.0
    """The fraction by which its catchability changes each year."""
    hyperstability: Annotated[float, Field(ge=0, le=5)] = 1.0
    """The power of biomass that the index follows."""
    outlier_probability: Fraction = 0.0
    """The chance that an error is `outlier_scale` times as large."""
    outlier_scale: Annotated[float, Field(gt=0, le=20)] = 5.0
    """How many times as large an outlier's error is."""
    from_year: int | None = None
    """The first year to which this table's other keys apply; by default the survey's first."""
    last_year: int | None = None
    """The last year in which the survey is made."""
    every: Annotated[int, Field(ge=1)] = 1
    """Observations are kept only if they are at least this many years apart."""
    stops_when_closed: bool = False
    """It comes from the fishery, so there is none in a year in which a policy closes that."""
    catchability: Positive | None = None
    """With no stock: the true catchability, which estimators then know."""


class CatchObservation(Spec):
    """Reported catch = true catch * multiplier * lognormal noise."""

    multiplier: NonNegative = 1.0
    """The reported catch over the true one."""
    sigma: Sigma = 0.0
    """The log standard deviation of the noise in reported catches."""
    from_year: int | None = None
    """The first year that is misreported; by default the first of all."""
    fleets: Annotated[list[str], Field(min_length=1)] | None = None
    """The fleets whose catches are misreported; by default all."""


class CompositionObservation(Spec):
    """How the fish of one fleet or index are sampled and aged."""

    sample_size: Annotated[int, Field(ge=0, le=MAX_SAMPLE_SIZE)] | None = None
    """The fish in each sample; by default as in the real ones."""
    theta: Annotated[float, Field(ge=1e-4, le=1e6)] | None = None
    """Makes samples Dirichlet-multinomial: n fish are worth (1 + theta n) / (1 + theta)."""
    ageing_error: AgeingError | None = None
    """The CV of a read age, or a list of its standard deviations by age; by default the stock's."""
    from_year: int | None = None
    """The first year to which this table's other keys apply."""
    last_year: int | None = None
    """The last year with a sample."""
    every: Annotated[int, Field(ge=1)] = 1
    """Samples are kept only if they are at least this many years apart."""


class Observation(Spec):
    """How the synthetic data are drawn."""

    sigma: TrueSigma = "residuals"
    """The true log error: each index's "residuals", its "nominal" CVs, or a number.

    For a truth of numbers at age whose every observation has a CV, the default is "nominal".
    """
    assumed_sigma: AssumedSigma = "nominal"
    """The log error that estimators are told: the "nominal" CVs, the "true" one, or a number."""
    centre: Literal["median", "mean"] = "median"
    """Whether the "median" or the "mean" of an observation is its true value."""
    indices: dict[str, IndexObservation] = {}
    """How each index departs from what the estimators assume."""
    catch: CatchObservation = CatchObservation()
    """How the reported catches depart from the true ones."""
    compositions: dict[str, CompositionObservation] = {}
    """The age samples of each fleet or index."""

    def age_problems(self, stock: Stock | None, years: range, ages: Ints | None) -> Problems:
        """Keys about fleets and ages that do not suit this stock, or this truth."""
        if stock is None or ages is None:
            for key, given in (
                ("compositions", self.compositions),
                ("catch.fleets", self.catch.fleets),
            ):
                if given:
                    yield key, "only a truth of numbers at age has fleets and ages to sample."
            return
        fleets = list(stock.data.fleet_catch)
        for name in self.catch.fleets or []:
            if name not in fleets:
                yield "catch.fleets", f"there is no fleet '{name}'.{did_you_mean(name, fleets)}"
        sources = [*fleets, *stock.assumptions.indices]
        for name, samples in self.compositions.items():
            key = f"compositions.{name}"
            if name not in sources:
                yield key, f"the stock has no such fleet or index.{did_you_mean(name, sources)}"
            elif name not in stock.data.compositions and samples.sample_size is None:
                yield f"{key}.sample_size", "the stock has no real samples of it, so give this."
            yield from year_problems(f"{key}.from_year", samples.from_year, years)
            yield from year_problems(f"{key}.last_year", samples.last_year, years)
            errors = samples.ageing_error
            if isinstance(errors, list) and len(errors) != len(ages):
                span = f"{ages[0]} to {ages[-1]}"
                yield f"{key}.ageing_error", f"needs an entry for each age from {span}."

    def of_each_index(self, stock: Stock | None) -> dict[str, IndexObservation]:
        """Every index with its faults. With no stock, the scenario makes up its own."""
        if stock is not None:
            return {n: self.indices.get(n, IndexObservation()) for n in stock.assumptions.indices}
        if self.indices or isinstance(self.sigma, str):
            return self.indices
        return {"survey": IndexObservation(catchability=1.0)}

    def check(self, stock: Stock | None, years: range) -> Problems:
        """Keys that do not suit this stock or these years."""
        yield from year_problems("catch.from_year", self.catch.from_year, years)
        known = self.of_each_index(stock)
        for name, index in self.indices.items():
            key = f"indices.{name}"
            if name not in known:
                yield key, f"the stock has no such index.{did_you_mean(name, known)}"
            yield from year_problems(f"{key}.from_year", index.from_year, years)
            yield from year_problems(f"{key}.last_year", index.last_year, years)
            if stock is not None and index.catchability is not None:
                yield f"{key}.catchability", "a stock's index has the catchability of its fit."
            sigma = self.sigma if index.sigma is None else index.sigma
            if stock is None and isinstance(sigma, str):
                yield f"{key}.sigma", f'with no stock there is no "{sigma}". Give a number.'
            elif stock is None and index.from_year and isinstance(self.sigma, str):
                yield "sigma", f"give a number, for {name} before its from_year."
