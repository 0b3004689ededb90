"""Equilibria of a stock with ages: a life table, and a stock-recruit curve."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simtest.dynamics.equilibrium import per_recruit
from simtest.dynamics.equilibrium.per_recruit import LifeTable, fill_lives, find_fishing
from simtest.dynamics.equilibrium.points import (
    NO_CEILING,
    Equilibrium,
    Point,
    Settled,
    Target,
    lacking_without_curve,
)
from simtest.dynamics.numbers_at_age.curve import FLAT, SHAPES, beverton_holt_bend
from simtest.engine.arrays import Floats, kernel_floats

_FEW_CELLS = 32  # of a life table, times the rows
_AIMS = {
    "msy": per_recruit.LARGEST_YIELD,
    "spr": per_recruit.SPAWNERS,
    "b": per_recruit.BIOMASS,
    "0.1": per_recruit.SLOPE,
}


class StockRecruit(NamedTuple):
    """R / height is 1, min(1, x), x / (1 + x) or x exp(-x), with x = S / bend. Each is [row]."""

    model: str  # "lognormal" (no curve), "hockey_stick", "beverton_holt" or "ricker"
    height: Floats | float
    bend: Floats | float = 0.0

    @property
    def kind(self) -> int:
        return FLAT if self.model == "lognormal" else SHAPES[self.model]


def from_steepness(
    steepness: Floats | float, recruits: Floats | float, spawners: Floats | float
) -> StockRecruit:
    """Beverton and Holt's curve through the unfished recruits and spawning biomass."""
    height = 4 * steepness * recruits / (5 * steepness - 1)
    return StockRecruit("beverton_holt", height, beverton_holt_bend(steepness, spawners))


def yearly_table(
    natural: Floats | float,
    selectivity: Floats | float,
    catch_weight: Floats | float,
    spawning: Floats,
    spawning_time: float,
    *,
    plus_group: bool = True,
) -> LifeTable:
    """For one sex and one season. Each table broadcasts to [row, age]."""
    ages = np.ones((1, spawning.shape[-1]))
    tables = (natural, selectivity, selectivity * catch_weight, spawning)
    loss, fishing, landed, output = ((table * ages)[:, None, None] for table in tables)
    return LifeTable(loss, fishing, landed, output, np.ones((1, 1)), spawning_time, plus_group)


@dataclass(frozen=True)
class AgeEquilibrium(Equilibrium):
    """The biomass that it reports is that of the spawners, or else of those in `counted`."""

    table: LifeTable
    curve: StockRecruit
    counted: LifeTable | None = None

    def lacks(self, point: Point) -> str | None:
        return lacking_without_curve(point) if self.curve.model == "lognormal" else None

    def why_unmet(self, target: Target) -> str:
        spawners, _, recruits = self.per_recruit(np.zeros(1))
        if np.isnan(spawners).all():
            return NO_CEILING
        if not recruits.any():
            return "under this stock-recruit curve the stock dies out even with no fishing"
        if target.kind == "msy":
            return "the yield rises for as long as F does"
        if target.kind == "b" and self.curve.model == "hockey_stick":
            return "no F holds the stock there: under the bend of a hockey stick, it collapses"
        return "no F is high enough to meet it"

    def settle(self, target: Target) -> Settled:
        if target.kind == "unfished":
            settled = self.at(np.zeros(1))
            return settled._replace(biomass=np.where(settled.biomass > 0, settled.biomass, np.nan))
        share = 0.1 if target.kind == "0.1" else target.share
        table, replacement = _for_kernel(self.table), self._replacement()
        if target.kind in ("spr", "0.1"):  # the curve has no say, so rows may share one search
            replacement = replacement[:1]
        used = table[:3] if target.kind == "0.1" else table[:4]
        rows = max(len(replacement), *map(len, used))
        fishing, curve = np.empty(rows), self.curve.kind
        aim = _AIMS[target.kind]
        _fill(find_fishing, table, curve, np.full(rows, replacement), aim, share, fishing)
        if target.kind == "b" and self.curve.model == "hockey_stick":
            unfished = self.curve.height * self.per_recruit(np.zeros(1))[0]
            fishing = np.where(share * unfished < self.curve.bend, np.nan, fishing)
        return self.at(fishing)

    def at(self, fishing: Floats) -> Settled:
        """The equilibrium of each row at its F."""
        spawners, catch, recruits = self.per_recruit(fishing)
        if self.counted is not None:
            spawners = self._lives(self.counted, fishing)[0]
        recruits = recruits * self.curve.height
        return Settled(fishing, recruits * spawners, recruits * catch)

    def per_recruit(self, fishing: Floats) -> Floats:
        """[3, row]: a recruit's spawners and yield, and recruitment over the curve's height."""
        return self._lives(self.table, fishing)

    def _lives(self, table: LifeTable, fishing: Floats) -> Floats:
        replacement = self._replacement()
        rows = max(len(fishing), len(replacement), *map(len, table[:4]))
        found, curve = np.empty((3, rows)), self.curve.kind
        replacement, fishing = np.full(rows, replacement), np.full(rows, fishing, dtype=float)
        _fill(fill_lives, _for_kernel(table), curve, replacement, fishing, found)
        return found

    def _replacement(self) -> Floats:
        if self.curve.model == "lognormal":
            return np.zeros(1)
        return np.atleast_1d(np.divide(self.curve.bend, self.curve.height))


def _fill(
    kernel: Callable[..., None], table: LifeTable, curve: int, replacement: Floats, *rest: object
) -> None:
    """A short table with no curve takes Python a millisecond, and the compiler seconds.

    The two do the same arithmetic, so a row's result is still the same in a batch of any size.
    """
    if curve == FLAT and len(replacement) * table.natural[0].size <= _FEW_CELLS:
        kernel = inspect.unwrap(kernel)
    with np.errstate(all="ignore"):
        kernel(table, curve, replacement, *rest)


def _for_kernel(table: LifeTable) -> LifeTable:
    natural, fishing, landed, spawning, recruits = map(kernel_floats, table[:5])
    # A kernel checks no bounds.
    assert natural.shape[1:] == fishing.shape[1:] == landed.shape[1:] == spawning.shape[1:]
    assert recruits.shape == natural.shape[1:3]
    time, plus_group = float(table.spawning_time), bool(table.plus_group)
    first = np.full(
        natural.shape[1::2], time if table.fishing_first is None else table.fishing_first
    )
    return LifeTable(natural, fishing, landed, spawning, recruits, time, plus_group, first)
