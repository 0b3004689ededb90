"""A stock by age, as `simtest init` has gathered it, before it writes its own files.

A table is [year, season, sex, age], with one more year for the future, which is NaN unless the
assessment states it.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from simtest.data.ages.compositions import Compositions
from simtest.data.ages.true_stock import Measures
from simtest.engine.arrays import Floats, Ints
from simtest.files.tables.cells import folded, is_blank
from simtest.stock_files.ages.spec import FutureCurve, TruthRecruitment

_LONGEST_NAME = 40
# The tables would take these for something else.
_TAKEN = re.compile(r"years?|catch(_.*)?|index|value|time|total.*|sum|mean|source|notes?|age|count")


@dataclass
class DraftFleet:
    """With a `selectivity`, `fishing` has one value for all ages and sexes; else it is F at age."""

    name: str
    catch: Floats  # [year], as the data have it
    weight: Floats
    fishing: Floats | None = None  # None if there is no fit
    selectivity: Floats | None = None
    reported: Floats | None = None  # [year], the catch that the assessment predicts
    cv: float | None = None

    def fishing_at_age(self) -> Floats:
        assert self.fishing is not None
        return self.fishing if self.selectivity is None else self.fishing * self.selectivity


@dataclass
class DraftSurvey:
    """An index's observations, and what it sees if there is a fit."""

    name: str
    measures: Measures
    year: Ints
    time: Floats
    value: Floats
    sigma: Floats
    selectivity: Floats | None = None
    weight: Floats | None = None
    catchability: Floats | None = None  # one value for all ages and sexes
    power: float = 1.0
    whole_season: bool = False
    is_absolute: bool = False  # whether the assessment fixes its catchability
    ages: range | None = None  # those that it counts, if it leaves out the others


@dataclass
class DraftFit:
    """What only a fitted assessment has."""

    numbers: Floats  # [year, season, sex, age], at each season's start; it has no future
    spawning_biomass: Floats | None  # as reported; NaN where it is not
    recruitment: TruthRecruitment
    future_recruitment: FutureCurve | None = None
    recruitment_season: int = 0
    process_error: bool = False
    tolerance: float | None = None
    spawning_unit: str | None = None
    biomass_from_age: int = 0
    ageing_error: list[float] | None = None


@dataclass
class AgeDraft:
    """The data and the biology, and what the user should be told of how they were read."""

    source: str
    years: Ints
    ages: Ints
    mortality: Floats
    weight: Floats
    fertility: Floats  # of the females: fecundity, or else maturity
    is_fecundity: bool = False
    units: str = ""
    seasons: Floats = field(default_factory=lambda: np.ones(1))
    plus_group: bool = True
    spawning_time: float = 0.0
    shares_before_spawning: tuple[Floats, Floats] | None = None  # of F, and of M
    mean_f_ages: list[int] | None = None
    fleets: list[DraftFleet] = field(default_factory=list)
    surveys: list[DraftSurvey] = field(default_factory=list)
    compositions: dict[str, Compositions] = field(default_factory=dict)
    fit: DraftFit | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # choices that the user must check

    @property
    def sources(self) -> list[DraftFleet | DraftSurvey]:
        return [*self.fleets, *self.surveys]


def without_future(values: Floats) -> Floats:
    """A table from the values of the past years, [year, age] or [year, season, sex, age]."""
    if values.ndim == 2:
        values = values[:, None, None]
    return np.concatenate([values, np.full_like(values[:1], np.nan)])


def plain_name(name: str, taken: Collection[str], kind: str) -> str:
    """A name that serves as a key, a heading and part of a file's name, and is not yet taken."""
    plain = re.sub(r"[\W_]+", "_", name)[:_LONGEST_NAME].strip("_")
    if not plain[:1].isalpha() or is_blank(plain) or _TAKEN.fullmatch(folded(plain)):
        plain = f"{kind}_{plain}".strip("_")
    if re.search(r"_(cv|se|sigma|time)$", folded(plain)):
        plain = f"{plain}_{kind}"
    used = {folded(other) for other in taken}
    options = [plain, *(f"{plain}_{end}" for end in (kind, *range(2, len(used) + 2)))]
    return next(option for option in options if folded(option) not in used)
