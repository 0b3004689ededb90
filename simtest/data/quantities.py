"""The quantities that truths and estimators give, and what each means in a given model.

A model names the quantities that it gives, so a new one in `QUANTITIES` concerns no other model.
"""

from dataclasses import dataclass, replace
from typing import Literal

from simtest.data.ages.spec import AtAge
from simtest.data.assumptions import Biology

# Mass is in the unit of the catch, and fish in that of the catch over a fish's weight.
Unit = Literal["mass", "fish", "per year", "catch over biomass"]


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
    has_stated_ages: bool = True  # if not, its ages are taken to be the truth's
    first_age: int | None = (
        None  # the age that the first of `ages` is; by default the truth's first
    )
    is_mean: bool = False  # whether a rate is the plain mean over its `ages`
    scale: float = 1.0  # spawning biomass for each unit of mature biomass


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
    scale = biology.spawning_scale or 1.0
    found = (
        replace(BIOMASS, time=time, ages=tuple(float(a >= biology.biomass_from_age) for a in ages)),
        replace(SPAWNING_BIOMASS, time=time, ages=tuple(biology.maturity), scale=scale),
        replace(RECRUITMENT, ages=tuple(float(age == 0) for age in ages)),
        replace(FISHING_MORTALITY, ages=(1.0,) * len(ages)),
    )
    return tuple(replace(quantity, first_age=biology.recruitment_age) for quantity in found)


def numbers_at_age_quantities(at_age: AtAge) -> tuple[Quantity, ...]:
    """What an estimator of numbers at age gives. Its full F has no ages."""
    ages, fishing = at_age.ages.tolist(), FISHING_MORTALITY
    if at_age.mean_f_ages is not None:
        first, last = at_age.mean_f_ages
        fishing = replace(
            fishing, ages=tuple(float(first <= a <= last) for a in ages), is_mean=True
        )
    every_age = (1.0,) * len(ages)
    found = (
        replace(BIOMASS, ages=every_age),
        replace(
            SPAWNING_BIOMASS, time=at_age.spawning_time, ages=every_age, scale=at_age.female_share
        ),
        replace(RECRUITMENT, unit="fish", ages=tuple(float(age == ages[0]) for age in ages)),
        fishing,
    )
    return tuple(replace(quantity, first_age=at_age.first_age) for quantity in found)


def counterpart(estimated: Quantity, true: Quantity) -> Quantity:
    """The truth's quantity, at the time of year for which the estimate stands.

    It keeps the truth's ages: to assume the wrong maturity is an error like any other.
    """
    if estimated == HARVEST_RATE:  # any truth has a catch and a biomass
        return estimated
    return replace(true, time=estimated.time) if estimated.is_stated else true


def unlikeness(estimated: Quantity, true: Quantity) -> str | None:
    """How an estimate differs in meaning from its counterpart, if it does."""
    if not estimated.is_stated or estimated == HARVEST_RATE:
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
