"""The keys of a scenario that concern MacCall's model, its Markov chain, and tuning."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from simtest.dynamics.availability import availability_from_catch_ratio
from simtest.files.spec import Fraction, NonNegative, Positive, Spec

if TYPE_CHECKING:
    from simtest.dynamics.logistic import LogisticParameters


Rate = Annotated[float, Field(gt=0, le=20)]


class LogisticModel(Spec):
    """MacCall's operating model."""

    model: Literal["logistic"]
    capacity: Positive
    growth_rate: Rate
    loss_rate: Rate
    sigma: Annotated[float, Field(gt=0, le=5)]
    prespawner_availability: Annotated[float, Field(ge=0, le=20)] = 0.0
    prespawner_weight: NonNegative = 0.0
    prespawner_time: Fraction = 0.0
    # In place of the availability: prespawner catch over adult catch, and the F at which it held.
    prespawner_catch_ratio: Positive | None = None
    catch_ratio_fishing_mortality: Annotated[float, Field(ge=0, le=10)] | None = None
    floor: Positive
    initial_biomass: Positive | None = None

    @model_validator(mode="after")
    def _floor_is_lowest(self) -> Self:
        if self.floor >= self.capacity:
            raise ValueError(f"floor ({self.floor:g}) must be under capacity ({self.capacity:g}).")
        if self.start() < self.floor:
            raise ValueError(f"initial_biomass ({self.start():g}) is under floor ({self.floor:g}).")
        return self

    @model_validator(mode="after")
    def _prespawners_are_described(self) -> Self:
        if (self.prespawner_catch_ratio is None) != (self.catch_ratio_fishing_mortality is None):
            raise ValueError(
                "prespawner_catch_ratio and catch_ratio_fishing_mortality go together: give both."
            )
        if self.prespawner_catch_ratio is not None:
            if self.prespawner_availability > 0:
                raise ValueError(
                    "give prespawner_availability or prespawner_catch_ratio, not both."
                )
            if not (self.prespawner_weight > 0 and self.prespawner_time > 0):
                raise ValueError(
                    "prespawner_catch_ratio needs a prespawner_weight and a prespawner_time "
                    "above 0."
                )
        missing = sorted({"prespawner_time", "prespawner_weight"} - self.model_fields_set)
        if self.prespawner_availability > 0 and missing:
            raise ValueError(f"prespawner_availability needs {' and '.join(missing)} too.")
        return self

    def parameters(self) -> "LogisticParameters":
        """The model as its kernel takes it."""
        from simtest.dynamics.logistic import LogisticParameters  # Numba is slow to import

        values = {key: float(getattr(self, key)) for key in LogisticParameters._fields}
        if self.prespawner_catch_ratio is not None:
            values["prespawner_availability"] = availability_from_catch_ratio(
                self.prespawner_catch_ratio,
                fishing_mortality=self.catch_ratio_fishing_mortality or 0.0,
                loss_rate=self.loss_rate,
                weight=self.prespawner_weight,
                time=self.prespawner_time,
            )
        return LogisticParameters(**values)

    def start(self) -> float:
        """The biomass in the first year."""
        return self.initial_biomass or self.capacity
