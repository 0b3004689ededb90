"""The keys of MacCall's operating model."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from simtest.data.stock import Stock
from simtest.dynamics.availability import availability_from_catch_ratio
from simtest.files.spec import Fraction, NonNegative, Positive, Problems
from simtest.operating.interface import Truth
from simtest.operating.recruitment.spec import Recruitment
from simtest.operating.spec import Conditions, OperatingSpec

if TYPE_CHECKING:
    from simtest.dynamics.logistic import LogisticParameters

_LIMIT_SHARE = 0.2  # of the capacity

_PositiveRate = Annotated[float, Field(gt=0, le=20)]


class LogisticModel(OperatingSpec):
    """MacCall's operating model."""

    model: Literal["logistic"]
    """MacCall's (1980) stochastic logistic model, which needs no stock."""
    capacity: Positive
    """K, in the units of every biomass and catch of the file."""
    growth_rate: _PositiveRate
    """r, per year."""
    loss_rate: _PositiveRate
    """D: natural mortality less growth in weight, per year."""
    sigma: Annotated[float, Field(gt=0, le=5)]
    """The standard deviation of each year's log error, whose mean is 0."""
    prespawner_availability: Annotated[float, Field(ge=0, le=20)] = 0.0
    """phi: the F of prespawners over the F of adults."""
    prespawner_weight: NonNegative = 0.0
    """omega: a prespawner's weight over an adult's."""
    prespawner_time: Fraction = 0.0
    """tau: the part of the year in which prespawners are caught."""
    prespawner_catch_ratio: Positive | None = None
    """In place of the availability: the catch of prespawners over that of adults."""
    catch_ratio_fishing_mortality: Annotated[float, Field(ge=0, le=10)] | None = None
    """The F at which that catch ratio was seen."""
    floor: Positive
    """The biomass under which the stock never falls."""
    initial_biomass: Positive | None = None
    """The biomass in year 1; by default the capacity."""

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

    def idle_keys(self, stock: Stock | None, years: range, future: Recruitment | None) -> Problems:
        changed = self.changed_keys()
        if not (self.prespawner_availability or self.prespawner_catch_ratio):
            for key in sorted(changed & {"prespawner_time", "prespawner_weight"}):
                yield key, "prespawner_availability is 0"
        elif not self.prespawner_time:
            for key in sorted(changed & {"prespawner_availability", "prespawner_weight"}):
                yield key, "prespawner_time is 0"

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

    @property
    def default_limit(self) -> float:
        """The biomass limit of the risks, if the scenario gives none."""
        return _LIMIT_SHARE * self.capacity

    def condition(self, conditions: Conditions) -> Truth:
        from simtest.operating.logistic.truth import condition

        return condition(self, conditions)
