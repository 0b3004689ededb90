"""The population that a stock file's `[truth]` states. Estimators and rules never see it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from simtest.dynamics.numbers_at_age.curve import (
    FLAT,
    HOCKEY_STICK,
    SHAPES,
    CurveShape,
    shape_of_steepness,
    share_of_height,
)
from simtest.dynamics.numbers_at_age.tables import Calendar, Patterns, counted_fishing
from simtest.engine.arrays import Bools, Floats, Ints, kernel_floats

Measures = Literal["biomass", "numbers", "spawners"]


class TrueFleet(NamedTuple):
    """Each table is [year, season, group], with one more year: the future."""

    effort: Floats  # F, the same in every group
    selectivity: Floats
    weight: Floats
    is_scaled: bool = False  # whether the selectivity is F at age over its largest


class TrueIndex(NamedTuple):
    """Its tables are as a `TrueFleet`'s."""

    measures: Measures
    selectivity: Floats
    weight: Floats
    catchability: Floats  # NaN until it is fitted to the real index
    power: float = 1.0
    whole_season: bool = False


class TrueCurve(NamedTuple):
    """Recruitment as the stock file states it. What it leaves open is None, and is fitted."""

    model: str
    shape: CurveShape | None
    height: float | None
    unfished_recruits: float | None = None
    unfished_spawners: float | None = None
    steepness: float | None = None


@dataclass(frozen=True)
class TrueRecruitment:
    """The curve of the past years and that of the future, and the noise about them."""

    past: TrueCurve
    future: TrueCurve
    lag: int
    sigma: float | None = None
    autocorrelation: float = 0.0
    centre: Literal["median", "mean"] = "median"
    in_place_of: str | None = None
    equilibrium_factor: float = 1.0  # on the curve's height, in an equilibrium


@dataclass(frozen=True)
class StatedStart:
    """How a truth with no fit begins."""

    is_unfished: bool
    has_deviations: bool  # whether its past recruitments are stated, and so not drawn


@dataclass(frozen=True)
class TrueStock:
    """Its tables are as a `TrueFleet`'s."""

    years: Ints
    ages: Ints
    calendar: Calendar
    mortality: Floats
    weight: Floats
    fertility: Floats  # maturity times the share that counts, or else fecundity
    by_weight: bool  # whether spawning biomass is `fertility` times weight
    fishing_first: Floats
    mortality_first: Floats
    spawning_time: float
    fleets: Mapping[str, TrueFleet]
    indices: Mapping[str, TrueIndex]
    recruitment: TrueRecruitment
    numbers: Floats  # [year, group] at the start, with the recruits as they enter
    recent: range  # positions among the years
    biomass_from_age: int
    mean_f_ages: range | None = None  # positions among the ages
    survival_error: Floats | None = None  # ln(numbers / survivors), [year, group]
    spawning_unit: str | None = None
    ageing_error: float | list[float] | None = None
    stated: StatedStart | None = None  # None for a fitted assessment

    @property
    def sexes(self) -> int:
        return len(self.calendar.recruit_shares)

    @property
    def recruits(self) -> Floats:
        return np.asarray(self.numbers[:, :: len(self.ages)].sum(axis=1))

    def patterns(self) -> Patterns:
        """One for each year, and then the future's."""
        effort, selectivity, catch_weight = (
            np.stack([fleet[part] for fleet in self.fleets.values()], axis=2) for part in range(3)
        )
        at_spawning = np.s_[:, self.calendar.spawning_season]
        fecundity = (self.fertility * (self.weight if self.by_weight else 1.0))[at_spawning]
        fecundity[:, len(self.ages) :] = 0.0
        tables = (
            self.mortality,
            self.weight,
            fecundity,
            self.fishing_first[at_spawning],
            self.mortality_first[at_spawning],
            selectivity,
            catch_weight,
            effort[..., 0],
            counted_fishing(self.calendar, selectivity, self.mean_f_ages),
        )
        return Patterns(*map(kernel_floats, tables))

    def like(self, recent: range, *, only_gaps: bool = False) -> "TrueStock":
        """With a future that is the mean of these years; or only where none is stated."""
        span = slice(recent.start, recent.stop)

        def mean(table: Floats, weights: Floats | None = None) -> Floats:
            future = table[span].mean(axis=0)
            if weights is not None:
                total = weights[span].sum(axis=0)
                weighted = (table * weights)[span].sum(axis=0) / np.where(total > 0, total, 1.0)
                future = np.where(total > 0, weighted, future)
            kept = np.where(np.isnan(table[-1]), future, table[-1]) if only_gaps else future
            return np.concatenate([table[:-1], kept[None]])

        def of_fleet(fleet: TrueFleet) -> TrueFleet:
            effort, chosen = mean(fleet.effort), mean(fleet.selectivity, fleet.effort)
            if fleet.is_scaled:
                largest = chosen[-1].max(axis=1, keepdims=True)
                effort[-1] *= largest
                chosen[-1] /= np.where(largest > 0, largest, 1.0)
            return fleet._replace(effort=effort, selectivity=chosen, weight=mean(fleet.weight))

        return replace(
            self,
            recent=recent,
            mortality=mean(self.mortality),
            weight=mean(self.weight),
            fertility=mean(self.fertility),
            fishing_first=mean(self.fishing_first),
            mortality_first=mean(self.mortality_first),
            fleets={name: of_fleet(fleet) for name, fleet in self.fleets.items()},
            indices={
                name: index._replace(
                    selectivity=mean(index.selectivity),
                    weight=mean(index.weight),
                    catchability=mean(index.catchability),
                )
                for name, index in self.indices.items()
            },
        )

    def contents(self) -> Iterator[object]:
        """All its numbers and settings, for a hash."""

        def flat(value: object) -> Iterator[object]:
            if isinstance(value, Mapping):
                value = tuple(value.items())
            elif hasattr(value, "__dataclass_fields__"):
                value = tuple(vars(value).values())
            if isinstance(value, tuple | list):
                for part in value:
                    yield from flat(part)
            else:
                yield value

        return flat(self)


def recent_span(given: int | list[int], years: Ints) -> range:
    """The positions of the last so many years, or of [first, last]. Raises ValueError."""
    if isinstance(given, int):
        return range(max(len(years) - given, 0), len(years))
    if not years[0] <= given[0] <= given[1] <= years[-1]:
        raise ValueError(f"should be a first and a last year from {years[0]} to {years[-1]}.")
    return range(int(given[0] - years[0]), int(given[1] - years[0]) + 1)


def nearest(is_given: Bools) -> Ints:
    """For each position, the nearest at which something is given; of two, the earlier."""
    given = np.flatnonzero(is_given)
    return np.asarray(given[np.abs(given - np.arange(len(is_given))[:, None]).argmin(axis=1)])


def settled_curve(
    model: str,
    bend: float | None,
    steepness: float | None,
    unfished_recruits: float | None,
    unfished_spawners: float | None,
) -> TrueCurve:
    """As much of a curve as these values settle. R0 and S0 are both given, or neither."""
    kind, shape, height = SHAPES.get(model, FLAT), None, None
    if kind == FLAT:
        shape = CurveShape()
    elif bend is not None:
        shape = CurveShape(kind, bend)
    elif steepness is not None and unfished_spawners is not None:
        shape = shape_of_steepness(kind, steepness, unfished_spawners)
    if shape is not None and unfished_recruits is not None and unfished_spawners is not None:
        at_unfished = 1.0 if kind == HOCKEY_STICK else share_of_height(shape, unfished_spawners)
        height = float(unfished_recruits / at_unfished)
    return TrueCurve(model, shape, height, unfished_recruits, unfished_spawners, steepness)
