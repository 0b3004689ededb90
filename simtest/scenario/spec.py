"""The keys of a scenario file."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from simtest.egg_survey.simulation.spec import EggEstimatorSpec, EggSurveyModel
from simtest.estimators.production.spec import ProductionSpec
from simtest.estimators.smpar.spec import SmparSpec
from simtest.estimators.user.spec import CommandSpec, PythonSpec
from simtest.files.spec import Spec
from simtest.markov.spec import MarkovGrid
from simtest.operating.logistic.spec import LogisticModel
from simtest.operating.observation.spec import Observation
from simtest.operating.production.spec import ProductionModel
from simtest.operating.smpar.spec import AgeModel
from simtest.policies.spec import Policy
from simtest.scenario.projection import Projection
from simtest.scenario.tuning import Tuning

MAX_REPLICATES = 100_000_000
Replicates = Annotated[int, Field(ge=1, le=MAX_REPLICATES)]
Seed = Annotated[int, Field(ge=0)]


def _model_name(section: Any) -> str:
    if isinstance(section, dict):
        return str(section.get("model", "smpar"))
    return str(getattr(section, "model", "smpar"))


OperatingModel = Annotated[
    Annotated[AgeModel, Tag("smpar")]
    | Annotated[ProductionModel, Tag("schaefer")]
    | Annotated[ProductionModel, Tag("fox")]
    | Annotated[ProductionModel, Tag("pella_tomlinson")]
    | Annotated[LogisticModel, Tag("logistic")]
    | Annotated[EggSurveyModel, Tag("egg_survey")],
    Discriminator(_model_name),
]
EstimatorSpec = Annotated[
    SmparSpec | ProductionSpec | PythonSpec | CommandSpec | EggEstimatorSpec,
    Field(discriminator="model"),
]


class Expectation(Spec):
    """Limits that `simtest check` enforces on every row that the other keys pick."""

    measure: str
    case: str | None = None
    policy: str | None = None
    estimator: str | None = None
    quantity: str | None = None
    year: int | Literal["first", "last"] | None = None
    threshold: float | None = None
    absolute: bool = False
    below: float | None = None
    above: float | None = None

    @model_validator(mode="after")
    def _has_limit(self) -> Self:
        if self.below is None and self.above is None:
            raise ValueError("give a limit: `below`, `above`, or both.")
        return self


class ScenarioSpec(Spec):
    """A scenario file."""

    description: str = ""
    stock: str | None = None
    replicates: Replicates = 1000
    seed: Seed = 1
    operating_model: OperatingModel = AgeModel()
    observation: Observation = Observation()
    estimators: dict[str, EstimatorSpec] = {}
    projection: Projection | None = None
    policies: dict[str, Policy] = {}
    markov: MarkovGrid = MarkovGrid()
    tune: Tuning = Tuning()
    sweep: dict[str, Any] = {}
    expect: dict[str, Expectation] = {}
