"""What an estimator is told of a stock, apart from its data."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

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
    growth: NonNegative
    recruitment_sigma: Positive
    recruitment_weight: NonNegative = 1.0
    spawning_time: Fraction
    maturity: Annotated[list[Fraction | str], Field(min_length=2)]
    biomass_from_age: Annotated[int, Field(ge=0)] = 1
    initial_shares: list[NonNegative] | None = None
    initial_fixed: list[NonNegative] | None = None


class Curve(Spec):
    """scale * min(logistic(intercept + slope * covariate), the curve `at_most`)."""

    covariate: str
    intercept: float
    slope: float
    at_most: str | None = None
    scale: NonNegative = 1.0


class EstimatedEntry(Spec):
    """A selectivity entry between 0 and 1 that is estimated on the logit scale."""

    start: Annotated[float, Field(gt=0, lt=1)] = 0.5


class IndexSpec(Spec):
    """One survey index."""

    selectivity: Selectivity | None = None
    time: Fraction | None = None
    cv: Annotated[Positive | None, BeforeValidator(_cv_as_fraction)] = None
    catchability: Positive | None = None
    weight: NonNegative = 1.0
    exclude: list[int] = []


class Assumptions(Spec):
    """All that an estimator is told of a stock, apart from its data."""

    biology: Biology | None = None
    curves: dict[str, Curve] = {}
    estimated: dict[str, EstimatedEntry] = {}
    indices: dict[str, IndexSpec]
    unfilled: list[str] = []  # the keys that the stock file still marks FILL_IN

    def with_indices(self, indices: dict[str, IndexSpec]) -> "Assumptions":
        """These indices in place of its own, with only the estimated entries that they use."""
        lists = [i.selectivity for i in indices.values() if isinstance(i.selectivity, list)]
        estimated = {n: e for n, e in self.estimated.items() if any(n in used for used in lists)}
        return self.model_copy(update={"indices": indices, "estimated": estimated})
