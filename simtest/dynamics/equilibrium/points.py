"""The names of reference points, and what a model must provide to have them.

A point is one part (F, spawning biomass or yield) of the equilibrium that meets a target: no
fishing, the largest yield, a share of the unfished spawners per recruit (`spr40`), a share of the
unfished spawning biomass (`b40`), or a tenth of the first slope of yield per recruit (`0.1`).
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, cast

import numpy as np

from simtest.engine.arrays import Floats
from simtest.files.spec import did_you_mean

UNFISHED, F_MSY, MSY, B_MSY = "unfished_spawning_biomass", "f_msy", "msy", "spawning_biomass_msy"
STANDARD_POINTS = (UNFISHED, F_MSY, MSY, B_MSY, "f_spr40", "f_0.1")

NO_CURVE = "there is no stock-recruit curve"
NO_RECRUITS = "the model has no recruits, so it has nothing per recruit"
NO_CEILING = "the oldest fish grow as fast as they die, so an unfished stock has no ceiling"

TargetKind = Literal["unfished", "msy", "spr", "b", "0.1"]
PointPart = Literal["fishing", "biomass", "catch"]
_PARTS: dict[str, PointPart] = {"f": "fishing", "spawning_biomass": "biomass", "yield": "catch"}
_NAME = re.compile(r"(f|spawning_biomass|yield)_(?:(msy|0\.1)|(spr|b)([1-9]\d?(?:\.\d*[1-9])?))")


class Target(NamedTuple):
    """What an equilibrium is to meet."""

    kind: TargetKind
    share: float = 0.0  # for "spr" and "b"


class Point(NamedTuple):
    """What the name of a reference point means."""

    target: Target
    part: PointPart


class Settled(NamedTuple):
    """An equilibrium, [row]. NaN in a row that has none."""

    fishing: Floats
    biomass: Floats
    catch: Floats


@dataclass(frozen=True)
class ReferencePoints:
    """Each name that was asked for is in one of the two."""

    values: Mapping[str, Floats]  # [row], or one row for all; NaN in a row that lacks the point
    absent: Mapping[str, str]  # why no row has it


class Equilibrium(ABC):
    """A batch of stocks with no noise, each under a constant F."""

    @abstractmethod
    def settle(self, target: Target) -> Settled:
        """The equilibrium that meets the target."""

    def lacks(self, point: Point) -> str | None:
        """Why a model of this kind has no such point."""
        return None

    def why_unmet(self, target: Target) -> str:
        """Why no row meets the target, though such a model might."""
        return "no F meets it"

    def points(self, names: Iterable[str] = STANDARD_POINTS) -> ReferencePoints:
        """The points of these names."""
        values, absent, settled = {}, {}, dict[Target, Settled]()
        for name in names:
            point = parse_point(name)
            assert point is not None, name
            if (reason := self.lacks(point)) is not None:
                absent[name] = reason
                continue
            if point.target not in settled:
                settled[point.target] = self.settle(point.target)
            found = getattr(settled[point.target], point.part)
            if np.isnan(found).all():
                absent[name] = self.why_unmet(point.target)
            else:
                values[name] = found
        return ReferencePoints(values, absent)


@dataclass(frozen=True)
class NoEquilibrium(Equilibrium):
    """For a model that has no reference points."""

    reason: str = "the model defines no equilibrium"

    def lacks(self, point: Point) -> str:
        return self.reason

    def settle(self, target: Target) -> Settled:
        return Settled(*np.full((3, 1), np.nan))


def parse_point(name: str) -> Point | None:
    """What a name means, if it is that of a reference point."""
    if name == UNFISHED:
        return Point(Target("unfished"), "biomass")
    if name == MSY:
        return Point(Target("msy"), "catch")
    if name == "yield_msy" or (match := _NAME.fullmatch(name)) is None:
        return None
    part, plain, kind, percent = match.groups()
    return Point(Target(cast(TargetKind, plain or kind), float(percent or 0) / 100), _PARTS[part])


def point_name(name: str) -> str:
    """The name, for a validator. Raises ValueError if it is not that of a reference point."""
    if name.startswith("stochastic_") or name == "f_p05":
        raise ValueError(
            f"{name} is found by simulation, and cannot be named here. A run with `stochastic = "
            "true` under [reference_points] gives it; a rule can then take it as a number."
        )
    if parse_point(name) is None:
        raise ValueError(
            f"'{name}' is not a reference point.{did_you_mean(name, STANDARD_POINTS)} "
            "A share is written as a percentage, as in f_spr35 or spawning_biomass_b40."
        )
    return name


def lacking_in_pool(point: Point) -> str | None:
    """Why a model of one pool of biomass has no such point."""
    return NO_RECRUITS if point.target.kind in ("spr", "0.1") else None


def lacking_without_curve(point: Point) -> str | None:
    """Why a model whose recruitment ignores its spawners has no such point."""
    return NO_CURVE if point.target.kind == "msy" else None
