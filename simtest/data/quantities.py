"""The quantities that truths and estimators give, and what each means in a given model.

A model names the quantities that it gives, so a new one in `QUANTITIES` concerns no other model.
"""

from dataclasses import dataclass, replace
from typing import Literal

from simtest.data.assumptions import Biology

Unit = Literal["mass", "per year", "catch over biomass"]  # mass is in the unit of the catch


@dataclass(frozen=True)
class Quantity:
    """A yearly series. Two that are equal mean the same."""

    name: str
    unit: Unit
    # The bootstrap's bias correction: of the mean, of the mean of the log, or none.
    correction: Literal["mean", "log", "none"] = "mean"
    time: float | None = 0.0  # as a fraction of the year; None for a rate over the whole year
    # How much each age counts, as a selectivity is written; None where the model has no ages.
    ages: tuple[float | str, ...] | None = None


BIOMASS = Quantity("biomass", "mass")
SPAWNING_BIOMASS = Quantity("spawning_biomass", "mass")
RECRUITMENT = Quantity("recruitment", "mass", correction="log")
FISHING_MORTALITY = Quantity("fishing_mortality", "per year", correction="none", time=None)
HARVEST_RATE = replace(FISHING_MORTALITY, unit="catch over biomass")  # a production model's F
# By name, in the order of the results' rows and columns.
QUANTITIES = {q.name: q for q in (BIOMASS, SPAWNING_BIOMASS, RECRUITMENT, FISHING_MORTALITY)}


def biomass_at_age_quantities(biology: Biology) -> tuple[Quantity, ...]:
    """What a model of biomass at age gives, under this biology."""
    ages, time = range(len(biology.maturity)), biology.spawning_time
    return (
        replace(BIOMASS, time=time, ages=tuple(float(a >= biology.biomass_from_age) for a in ages)),
        replace(SPAWNING_BIOMASS, time=time, ages=tuple(biology.maturity)),
        replace(RECRUITMENT, ages=tuple(float(age == 0) for age in ages)),
        FISHING_MORTALITY,
    )
