"""The keys of a scenario file."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from simtest.data.doubts import DoubtCode
from simtest.data.status import is_reference_quantity
from simtest.egg_survey.simulation.spec import EggEstimatorSpec, EggSurveyModel
from simtest.estimators.registry import ESTIMATORS
from simtest.estimators.spec import EstimatorSpec
from simtest.files.registry import Registry
from simtest.files.spec import Spec
from simtest.markov.spec import MarkovGrid
from simtest.operating.observation.spec import Observation
from simtest.operating.registry import OPERATING_MODELS
from simtest.operating.smpar.spec import BiomassAtAgeModel
from simtest.operating.spec import OperatingSpec
from simtest.policies.registry import POLICIES
from simtest.policies.spec import PolicySpec
from simtest.scenario.projection import Projection
from simtest.scenario.reference_points import ReferencePointKeys
from simtest.scenario.tuning import Tuning

MAX_REPLICATES = 100_000_000
Replicates = Annotated[int, Field(ge=1, le=MAX_REPLICATES)]
Seed = Annotated[int, Field(ge=0)]


# An egg survey is no population over years, so it and its estimator stand outside the registries.
_TRUTHS = Registry[Spec](
    "model", (*OPERATING_MODELS.specs, EggSurveyModel), OPERATING_MODELS.default
)
_ESTIMATORS = Registry[Spec]("model", (*ESTIMATORS.specs, EggEstimatorSpec))


class Expectation(Spec):
    """Limits that `simtest check` enforces on every row that the other keys pick."""

    measure: str
    """A column of summary.csv, `failure_rate`, or a statistic of the policies."""
    case: str | None = None
    """Only the rows of this case."""
    policy: str | None = None
    """Only the rows of this policy."""
    estimator: str | None = None
    """Only the rows of this estimator."""
    quantity: str | None = None
    """Only the rows of this quantity."""
    year: int | Literal["first", "last"] | None = None
    """Only the rows of this year, or of the "first" or the "last"."""
    threshold: float | None = None
    """Only the rows with this threshold."""
    period: str | None = None
    """The period of a policy's statistic; by default all the years after the burn-in."""
    absolute: bool = False
    """Limit the size of the value, whatever its sign."""
    below: float | None = None
    """The value must be under this."""
    above: float | None = None
    """The value must be over this."""

    @model_validator(mode="after")
    def _has_limit(self) -> Self:
        if self.below is None and self.above is None:
            raise ValueError("give a limit: `below`, `above`, or both.")
        return self

    def allows(self, value: float) -> bool:
        """Whether the value is within the limits. One that is missing is not."""
        is_over = self.above is None or value > self.above
        return bool(is_over and (self.below is None or value < self.below))


class ScenarioSpec(Spec):
    """A scenario file."""

    description: str = ""
    """A line for the report."""
    stock: str | None = None
    """A bundled stock's name, or the path of a stock file."""
    replicates: Replicates = 1000
    """The number of simulated data sets."""
    seed: Seed = 1
    """Scenarios with the same seed share their random numbers."""
    accept: list[DoubtCode] = []
    """The codes of the doubts that `--strict` lets pass."""
    operating_model: Annotated[OperatingSpec | EggSurveyModel, _TRUTHS] = BiomassAtAgeModel()
    """What is true."""
    observation: Observation = Observation()
    """How the truth is observed."""
    estimators: dict[str, Annotated[EstimatorSpec | EggEstimatorSpec, _ESTIMATORS]] = {}
    """The estimators that are tested, by name."""
    projection: Projection | None = None
    """The years in which the policies set the catch."""
    policies: dict[str, Annotated[PolicySpec, POLICIES]] = {}
    """The quota policies that are tested, by name."""
    reference_points: ReferencePointKeys = ReferencePointKeys()
    """Further reference points, and the estimators' errors in them."""
    markov: MarkovGrid = MarkovGrid()
    """The states of the Markov chain."""
    tune: Tuning = Tuning()
    """What `simtest tune` searches."""
    sweep: dict[str, Any] = {}
    """Dotted keys, each with a list of values. Every combination is a case."""
    expect: dict[str, Expectation] = {}
    """Limits that `simtest check` enforces, by name."""

    @property
    def measured_points(self) -> tuple[str, ...]:
        """The reference quantities whose errors are measured. A limit on one asks for it too."""
        limited = [limit.quantity or "" for limit in self.expect.values()]
        names = [*self.reference_points.measured, *filter(is_reference_quantity, limited)]
        return tuple(dict.fromkeys(names))
