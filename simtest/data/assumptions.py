"""What an estimator is told of a stock, apart from its data."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from simtest.data.ages.spec import Age, AtAge, EstimatedSelectivity, FleetSpec, SourceSpec
from simtest.data.priors import Depletion, ErrorSigma, LognormalPrior, ProductionAssumptions
from simtest.files.limits import MAX_PLAIN_CV
from simtest.files.spec import Fraction, NonNegative, Positive, Spec
from simtest.files.tables.cells import is_percentage, readings

# A number, or the name of a curve, of a column, or of an estimated entry.
AgeEntry = NonNegative | str
Selectivity = list[AgeEntry] | Literal["maturity"]
# What `simtest init` writes for a value that only the user can know.
FILL_IN = "FILL IN"


def _cv_as_fraction(cv: object) -> object:
    if isinstance(cv, str) and is_percentage(cv):
        cv = readings(cv).point or cv
    if isinstance(cv, int | float) and cv > MAX_PLAIN_CV:
        raise ValueError(
            f"{cv} is above {MAX_PLAIN_CV:g}, and looks like a percentage. Write 28% as 0.28."
        )
    return cv


class Biology(Spec):
    """What the biomass-at-age model assumes of the fish."""

    natural_mortality: NonNegative
    """M, the instantaneous rate of natural mortality, per year."""
    growth: NonNegative
    """G, the instantaneous rate of growth in weight, per year."""
    recruitment_sigma: Positive
    """The standard deviation of log recruitment."""
    recruitment_weight: NonNegative = 1.0
    """The weight of the recruitment penalty in the objective."""
    spawning_time: Fraction
    """When the fish spawn, as a fraction of the year."""
    maturity: Annotated[list[Fraction | str], Field(min_length=2)]
    """The share mature at each age from 0 to the plus group: a number, a curve or a column."""
    biomass_from_age: Annotated[int, Field(ge=0)] = 1
    """The youngest age, in years, that counts in the reported biomass."""
    initial_shares: list[NonNegative] | None = None
    """Shares of the first year's estimated biomass at ages 1 and up; required if G >= M."""
    initial_fixed: list[NonNegative] | None = None
    """Biomass added to ages 1 and up in the first year, in the unit of the catch."""
    recruitment_age: Age | None = None
    """The age in a truth of numbers at age that age 0 stands for; by default its first."""
    spawning_scale: Positive | None = None
    """Spawning biomass for each unit of mature biomass, such as 0.5 for females; by default 1."""


class Curve(Spec):
    """scale * min(logistic(intercept + slope * covariate), the curve `at_most`)."""

    covariate: str
    """The column of the wide table on which the curve depends."""
    intercept: float
    """The logit of the curve where the covariate is 0."""
    slope: float
    """The change in the logit for each unit of the covariate."""
    at_most: str | None = None
    """The name of another curve, which caps this one before it is scaled."""
    scale: NonNegative = 1.0
    """The factor by which the curve is multiplied."""


class EstimatedEntry(Spec):
    """A selectivity entry between 0 and 1 that is estimated on the logit scale."""

    start: Annotated[float, Field(gt=0, lt=1)] = 0.5
    """The value, between 0 and 1, from which the fit starts."""


class IndexSpec(SourceSpec):
    """One survey index."""

    selectivity: Selectivity | EstimatedSelectivity | None = None
    """For each age a number, a curve, a column or an estimated entry; or "maturity" for all."""
    measures: Literal["biomass", "numbers", "spawners"] | None = None
    """What the index follows, in a model of numbers at age; by default biomass."""
    time: Fraction | None = None
    """When the index is measured, as a fraction of the year, where the table gives no time."""
    cv: Annotated[Positive | None, BeforeValidator(_cv_as_fraction)] = None
    """The CV of observations that have none in the table, as 0.28 or "28%"."""
    catchability: Positive | LognormalPrior | None = None
    """q, the index for each unit of biomass: a number (1 if absolute), a prior, or else free."""
    observation_sigma: ErrorSigma | None = None
    """For `state_space`, its own error in place of the shared one: a number, a prior, or "free"."""
    weight: NonNegative = 1.0
    """The weight of this index in the objective."""
    exclude: list[int] = []
    """The years whose observations are left out."""

    @property
    def fixed_catchability(self) -> float | None:
        """q, unless it is estimated, with a prior or without."""
        return None if isinstance(self.catchability, LognormalPrior) else self.catchability

    @property
    def stated_catchability(self) -> float | None:
        """q if it is fixed, or the median of its prior."""
        given = self.catchability
        return given.median if isinstance(given, LognormalPrior) else given

    @property
    def fixes_scale(self) -> bool:
        """Whether it tells a fit how large the stock is, and not only how it changes."""
        return self.catchability is not None and self.weight > 0


class Assumptions(Spec):
    """All that an estimator is told of a stock, apart from its data."""

    biology: Biology | None = None
    """The fish's biology, which SMPAR needs and production models do not."""
    production: ProductionAssumptions | None = None
    """What every production model assumes."""
    at_age: AtAge | None = None
    """The biology that a model of numbers at age assumes."""
    fleets: dict[str, FleetSpec] | None = None
    """What such a model assumes of each fleet, by name."""
    curves: dict[str, Curve] = {}
    """Logistic curves of a covariate, by name, for entries of `maturity` or a selectivity."""
    estimated: dict[str, EstimatedEntry] = {}
    """Entries of a selectivity that are estimated, by name; indices that name one share it."""
    indices: dict[str, IndexSpec]
    """The indices of abundance, by name."""
    unfilled: list[str] = []
    """The keys that the stock file still marks "FILL IN"."""

    @property
    def initial_depletion(self) -> float | LognormalPrior | None:
        """A production model's first biomass over K; None if it is free."""
        given = (self.production or ProductionAssumptions()).initial_depletion
        return None if isinstance(given, str) else given

    @property
    def composition_weights(self) -> dict[str, float]:
        """That of each fleet's and index's age samples."""
        sources: dict[str, SourceSpec] = {**(self.fleets or {}), **self.indices}
        stated = {name: source.composition_weight for name, source in sources.items()}
        return {name: 1.0 if weight is None else weight for name, weight in stated.items()}

    def with_composition_weights(self, weights: Mapping[str, float]) -> "Assumptions":
        """These assumptions with other weights for some sources' age samples."""
        changed = {
            key: {
                name: source.model_copy(
                    update={"composition_weight": weights.get(name, source.composition_weight)}
                )
                for name, source in getattr(self, key).items()
            }
            for key in ("fleets", "indices")
            if getattr(self, key)
        }
        return self.model_copy(update=changed)

    def with_initial_depletion(self, depletion: Depletion) -> "Assumptions":
        """These assumptions with another `initial_depletion`."""
        return self.with_production(initial_depletion=depletion)

    def with_production(self, **keys: object) -> "Assumptions":
        """These assumptions with other values for some keys of `[production]`."""
        if not keys:
            return self
        production = (self.production or ProductionAssumptions()).model_copy(update=keys)
        return self.model_copy(update={"production": production})

    def with_indices(self, indices: dict[str, IndexSpec]) -> "Assumptions":
        """These indices in place of its own, with only the estimated entries that they use."""
        lists = [i.selectivity for i in indices.values() if isinstance(i.selectivity, list)]
        estimated = {n: e for n, e in self.estimated.items() if any(n in used for used in lists)}
        return self.model_copy(update={"indices": indices, "estimated": estimated})
