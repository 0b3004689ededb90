"""The keys of a scenario that concern MacCall's model, its Markov chain, and tuning."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from simtest.inputs.spec import Fraction, NonNegative, Positive, Spec

if TYPE_CHECKING:
    from simtest.dynamics.logistic import LogisticParameters


class LogisticModel(Spec):
    """MacCall's operating model."""

    model: Literal["logistic"]
    capacity: Positive
    growth_rate: Positive
    loss_rate: Positive
    sigma: Positive
    prespawner_availability: NonNegative = 0.0
    prespawner_weight: NonNegative = 0.0
    prespawner_time: Fraction = 0.0
    floor: Positive
    initial_biomass: Positive | None = None

    def parameters(self) -> "LogisticParameters":
        """The model as its kernel takes it."""
        from simtest.dynamics.logistic import LogisticParameters  # Numba is slow to import

        return LogisticParameters(*(float(getattr(self, k)) for k in LogisticParameters._fields))

    def start(self) -> float:
        """The biomass in the first year."""
        return self.initial_biomass or self.capacity


class MarkovGrid(Spec):
    """The states of the chain."""

    states: Annotated[int, Field(ge=2, le=5000)] = 200
    lowest: Positive | None = None
    highest: Positive | None = None


class Tuning(Spec):
    """What `simtest tune` searches, and the risk that it may not exceed."""

    max_risk: Fraction = 0.05
