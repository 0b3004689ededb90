"""The data of one egg production survey, whether read from files or simulated."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from simtest.egg_survey.spec import FecundityLine, Line
from simtest.engine.arrays import Bools, Floats, Ints

PARAMETERS = (
    "egg_production",
    "female_weight",
    "sex_ratio",
    "batch_fecundity",
    "spawning_fraction",
)


@dataclass(frozen=True)
class Tows:
    """Plankton tows, each with a count for every day's spawning that it could have caught."""

    strata: tuple[str, ...]
    stratum_areas: Floats | None  # None: in proportion to the station weights
    stratum: Ints  # [tow]
    station_weight: Floats  # [tow]
    tow: Ints  # [count]
    age: Floats  # [count], days
    eggs: Floats  # [count]


@dataclass(frozen=True)
class StratumSummaries:
    """Egg production that was estimated elsewhere for each stratum."""

    strata: tuple[str, ...]
    areas: Floats
    tows: Floats  # NaN where the file gives none
    production: Floats
    variance: Floats


@dataclass(frozen=True)
class Fish:
    """One entry for each fish. What was not measured is NaN."""

    haul: Ints
    female: Bools
    male: Bools
    mature: Bools
    hydrated: Bools
    weight: Floats
    ovary_free_weight: Floats
    spawning: Floats  # 1 or 0
    batch_fecundity: Floats


@dataclass(frozen=True)
class HaulMeans:
    """A mean for each haul, and the size of the sample behind it: 0 where there is none."""

    mean: Floats
    size: Floats


@dataclass(frozen=True)
class Trawls:
    """Adult samples. A mean that is given for the hauls is not worked out from the fish."""

    hauls: tuple[str, ...]
    fish: Fish | None = None
    means: Mapping[str, HaulMeans] = field(default_factory=dict)
    sexed: tuple[Floats, Floats] | None = None  # females and males counted in each haul
    hydrated_females: tuple[Floats, Floats] | None = None  # ovary-free weight and fecundity
    weight_regression: Line | None = None
    fecundity_regression: FecundityLine | None = None


@dataclass(frozen=True)
class SurveyData:
    """All that the estimator sees. Arrays of parameters are in the order of `PARAMETERS`."""

    area: float  # in sampling units
    tonnes_per_weight: float
    eggs: Tows | StratumSummaries | None
    trawls: Trawls | None
    given: Floats = field(default_factory=lambda: np.full(len(PARAMETERS), np.nan))
    given_covariance: Floats = field(default_factory=lambda: np.zeros((len(PARAMETERS),) * 2))


@dataclass(frozen=True)
class LarvalCatches:
    """Larvae by size class."""

    age: Floats  # days since fertilisation
    production: Floats
    catch: Floats  # NaN where only the production is given
    fraction_retained: Floats
