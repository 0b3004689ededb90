"""What an estimator's section of a scenario must provide, and the keys that estimators share."""

from abc import abstractmethod
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from simtest.data.assumptions import Assumptions, Biology, Selectivity
from simtest.data.data_sets import DataSets
from simtest.data.priors import LognormalPrior
from simtest.data.quantities import Quantity
from simtest.dynamics.equilibrium.points import NoEquilibrium, Point
from simtest.errors import InputError
from simtest.estimators.interface import Estimator, ParametricEstimator
from simtest.files.spec import Fraction, NonNegative, Positive, Problems, Rate, Spec, did_you_mean
from simtest.plugins.code import UserCode


class Context(NamedTuple):
    """What an estimator may need of its scenario, apart from its assumptions."""

    code: UserCode | None = None  # what `read_code` gave
    default_time: float = 0.0  # of an observation for which the files give none


class EstimatorSpec(Spec):
    """An estimator's keys. A key in a problem is counted from its own section."""

    code_key: ClassVar[str] = "model"  # the key to blame if `read_code` fails
    reads_ages: ClassVar[bool] = False  # whether its data need their age compositions

    model: str
    indices: Annotated[list[str], Field(min_length=1)] | None = None
    """The indices that it sees; by default all."""
    weights: dict[str, NonNegative] = {}
    """Each index's weight in the objective, in place of the stock's."""
    catchability: dict[str, Positive | LognormalPrior | Literal["estimated"]] = {}
    """Each index's catchability, in place of the stock's: a number, a prior, or "estimated"."""

    @abstractmethod
    def quantities(self, assumptions: Assumptions) -> tuple[Quantity, ...]:
        """What it estimates, its main quantity first."""

    @abstractmethod
    def build(self, assumptions: Assumptions, context: Context) -> Estimator:
        """The estimator. Import its kernels here, so that reading a file compiles nothing."""

    def check(self, assumptions: Assumptions, data: DataSets | None, source: Path) -> Problems:
        """Why it cannot be fitted to such data as those of the stock file `source`, if any."""
        yield from ()

    def age_problems(self, assumptions: Assumptions, sampled: Collection[str] | None) -> Problems:
        """What it lacks if only these fleets and indices are aged; None for a truth of no ages."""
        yield from ()

    def idle_keys(self, assumptions: Assumptions) -> Problems:
        """Keys that change nothing, each with the reason."""
        yield from ()

    def unused(self, assumptions: Assumptions) -> Problems:
        """Keys of the stock file that seem meant for it and that it does not use, with why."""
        yield from ()

    def lacks(self, point: Point, assumptions: Assumptions) -> str | None:
        """Why none of its fits can have this reference point, if that is known before the run."""
        return NoEquilibrium().reason

    def read_code(self, folder: Path) -> UserCode | None:
        """The user's files that it runs. Raises ValueError."""
        return None

    @property
    def cost(self) -> int:
        """The rough cost of a fit, in SMPAR fits. It sets the size of a batch and nothing else."""
        return 16

    @property
    def forecasts(self) -> bool:
        """Whether its estimator has an `outlook`, with dynamics of its own."""
        return False

    @property
    def has_forecast_errors(self) -> bool:
        """Whether that outlook knows the error of its catch, for a rule's `percentile`."""
        return False

    @property
    def resamples(self) -> int:
        """Above 0, the estimator is replaced by its bias-corrected form."""
        return 0

    def override_problems(self, base: Assumptions) -> Problems:
        """Keys that change something which the stock does not have."""
        yield from _unknown_index("indices", self.indices or [], list(base.indices))
        for key in ("weights", "catchability"):
            yield from _unknown_index(key, list(getattr(self, key)), self._seen(base))

    def assumed(self, base: Assumptions) -> Assumptions:
        """The stock's assumptions with this section's changes, and its own indices only."""
        indices = {}
        for name in self._seen(base):
            index = base.indices[name]
            catchability = self.catchability.get(name, index.catchability)
            indices[name] = index.model_copy(
                update={
                    "weight": self.weights.get(name, index.weight),
                    "catchability": None if catchability == "estimated" else catchability,
                }
            )
        return base.with_indices(indices)

    def _seen(self, base: Assumptions) -> list[str]:
        return [name for name in base.indices if self.indices is None or name in self.indices]


def _unknown_index(key: str, names: list[str], known: list[str]) -> Problems:
    if unknown := [name for name in names if name not in known]:
        yield key, f"'{unknown[0]}' is not one of its indices.{did_you_mean(unknown[0], known)}"


class AssumedBiology(EstimatorSpec):
    """What an estimator that knows of ages may assume in place of the stock file."""

    natural_mortality: Rate | None = None
    """M per year, in place of the stock's."""
    growth: Rate | None = None
    """G per year, in place of the stock's."""
    recruitment_sigma: Positive | None = None
    """The standard deviation of log recruitment, in place of the stock's."""
    recruitment_weight: NonNegative | None = None
    """The weight of the recruitment penalty, in place of the stock's."""
    maturity: Annotated[list[Fraction | str], Field(min_length=2)] | None = None
    """The share that is mature at each age from 0, in place of the stock's."""
    initial_shares: list[NonNegative] | None = None
    """The first year's shares of biomass at ages 1 and up, in place of the stock's."""
    selectivity: dict[str, Selectivity] = {}
    """Each index's selectivity at age, in place of the stock's."""

    def override_problems(self, base: Assumptions) -> Problems:
        yield from super().override_problems(base)
        yield from _unknown_index("selectivity", list(self.selectivity), self._seen(base))
        if base.biology is None and (changes := self._biology_changes()):
            yield next(iter(changes)), "the stock has no [biology] to change."

    def assumed(self, base: Assumptions) -> Assumptions:
        indices = {
            name: index.model_copy(
                update={"selectivity": self.selectivity.get(name, index.selectivity)}
            )
            for name, index in base.indices.items()
        }
        biology = base.biology and base.biology.model_copy(update=self._biology_changes())
        return super().assumed(base.model_copy(update={"biology": biology, "indices": indices}))

    def _biology_changes(self) -> dict[str, object]:
        return self.model_dump(include=set(Biology.model_fields), exclude_none=True)


class BuiltInSpec(EstimatorSpec):
    """An estimator that minimises an objective: it gets `fit`, the bootstrap and diagnostics."""

    bootstrap: Annotated[int, Field(ge=0, le=10_000)] = 0
    """Resamples inside each replicate. Above 0, the estimator is its bias-corrected form."""

    @model_validator(mode="after")
    def _enough_to_spread(self) -> Self:
        if self.bootstrap == 1:
            raise ValueError("bootstrap must be 0, for none, or at least 2.")
        return self

    @abstractmethod
    def build(self, assumptions: Assumptions, context: Context) -> ParametricEstimator: ...

    def idle_keys(self, assumptions: Assumptions) -> Problems:
        for name, index in assumptions.indices.items():
            for key in ("catchability", "selectivity"):
                if index.weight == 0 and name in getattr(self, key, ()):
                    yield f"{key}.{name}", "that index has a weight of 0"

    def require_fittable(self, assumptions: Assumptions, data: DataSets, source: Path) -> None:
        """Raise an InputError that says why it cannot be fitted to a stock's real data."""
        problems = list(self.check(assumptions, data, source))
        if problems := problems or list(self.age_problems(assumptions, data.compositions)):
            raise InputError("\n".join(f"{key}: {problem}" for key, problem in problems))

    @classmethod
    def takes(cls, model: str, key: str) -> bool:
        """Whether the key means anything to the model of this name."""
        return key in cls.model_fields

    @property
    def resamples(self) -> int:
        return self.bootstrap
