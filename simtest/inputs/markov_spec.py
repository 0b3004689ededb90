"""The keys of a scenario that concern MacCall's model, its Markov chain, and tuning."""

from typing import Annotated, Literal

from pydantic import Field

from simtest.inputs.spec import Fraction, NonNegative, Positive, Spec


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


class MarkovGrid(Spec):
    """The states of the chain."""

    states: Annotated[int, Field(ge=2, le=5000)] = 200
    lowest: Positive | None = None
    highest: Positive | None = None


class Tuning(Spec):
    """What `simtest tune` searches, and the risk that it may not exceed."""

    max_risk: Fraction = 0.05
