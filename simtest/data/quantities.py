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
    is_stated: bool = True  # if not, it is taken to mean whatever the truth's does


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
        replace(FISHING_MORTALITY, ages=(1.0,) * len(ages)),
    )


def counterpart(estimated: Quantity, true: Quantity) -> Quantity:
    """The truth's quantity, at the time of year for which the estimate stands.

    It keeps the truth's ages: to assume the wrong maturity is an error like any other.
    """
    return replace(true, time=estimated.time) if estimated.is_stated else true


def unlikeness(estimated: Quantity, true: Quantity) -> str | None:
    """How an estimate differs in meaning from its counterpart, if it does."""
    if not estimated.is_stated:
        return None
    if estimated.unit != true.unit:
        return f"a rate {estimated.unit}, where the truth's is {true.unit}"
    if estimated.ages is None or estimated.ages == true.ages:
        return None
    if true.ages is None and any(entry != 1 for entry in estimated.ages):
        return "that of some ages, where the truth is one pool"
    if true.ages is not None and estimated.time is None and len(set(true.ages) | {1.0}) > 1:
        return "the same at all ages, where the truth's is that of a fully selected age"
    return None
