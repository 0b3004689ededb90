"""The biomass states of the chain: a geometric progression, and the starting biomass beside it.

A state stands for the cell between the geometric means with its neighbours, over which its
probability is spread evenly in ln B. The start is a cell of no width that is never returned to, so
the first year is exact whatever the grid. A state at the floor has no width either, since a
collapsed stock sits exactly there.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simtest.engine.arrays import Floats
from simtest.errors import InputError
from simtest.markov.spec import MarkovGrid
from simtest.operating.logistic.spec import LogisticModel

_FEWEST_STATES, _MOST_STATES = 200, 1000  # when the file gives no number
_STATES_PER_SIGMA = 8


@dataclass(frozen=True)
class Grid:
    """Arrays hold the start first, then the states in rising order."""

    biomass: Floats
    lower: Floats
    upper: Floats
    log_step: float

    @property
    def states(self) -> Floats:
        """The biomass of each state, without the start."""
        return self.biomass[1:]

    @property
    def edges(self) -> Floats:
        """The biomass between each state and the next."""
        return self.lower[2:]

    def share_below(self, biomass: float, *, inclusive: bool = False) -> Floats:
        """The share of each cell that is under `biomass`."""
        width = np.log(self.upper / self.lower)
        covered = np.log(np.clip(biomass, self.lower, self.upper) / self.lower)
        whole = self.lower <= biomass if inclusive else self.lower < biomass
        return np.asarray(np.divide(covered, width, out=whole.astype(float), where=width > 0))

    def quantiles(self, probability: Floats, levels: Sequence[float]) -> Floats:
        """The biomass under which each share of the distribution lies."""
        start, wanted = self.biomass[0], np.array(levels)
        past_start = wanted - probability @ self.share_below(start)
        wanted = np.where(past_start > 0, wanted - probability[0], wanted)
        cumulative = np.cumsum(probability[1:])
        cell = 1 + np.minimum(np.searchsorted(cumulative, wanted), len(cumulative) - 1)
        above = (cumulative[cell - 1] - wanted) / np.maximum(probability[cell], 1e-300)
        found = self.upper[cell] * (self.lower[cell] / self.upper[cell]) ** np.clip(above, 0, 1)
        is_start = (past_start > 0) & (past_start <= probability[0])
        return np.asarray(np.where(is_start, start, found))

    def split(self, pieces: int) -> "Grid":
        """Each cell, the start's too, as `pieces` equal ones: for sums that need a finer mesh."""
        ratio = (self.upper / self.lower)[:, None]
        marks = self.lower[:, None] * ratio ** (np.arange(2 * pieces + 1) / (2 * pieces))
        middle, lower, upper = marks[:, 1::2], marks[:, :-1:2], marks[:, 2::2]
        return Grid(middle.ravel(), lower.ravel(), upper.ravel(), self.log_step / pieces)


def build_grid(model: LogisticModel, wanted: MarkovGrid) -> Grid:
    """The grid that is asked for. By default it spans all that the stock is likely to reach."""
    lowest = wanted.lowest or model.floor
    highest = wanted.highest or _rarely_reached(model)
    if highest <= max(lowest, model.floor):
        key = "highest" if wanted.highest else "lowest"
        raise InputError(
            f"markov.{key}: the grid would run from {max(lowest, model.floor):g} to {highest:g}. "
            f"It should span the capacity, {model.capacity:g}."
        )
    span = math.log(highest / lowest)
    needed = math.ceil(_STATES_PER_SIGMA * span / model.sigma)
    count = wanted.states or min(max(needed, _FEWEST_STATES), _MOST_STATES)
    states, log_step = np.geomspace(lowest, highest, count), span / (count - 1)
    bounds = lowest * np.exp(log_step * (np.arange(count + 1) - 0.5))
    bounds = np.maximum(bounds, model.floor)
    is_floor = (bounds[:-1] == model.floor) & (lowest <= model.floor)
    start = model.start()
    return Grid(
        biomass=np.append(start, states),
        lower=np.append(start, bounds[:-1]),
        upper=np.append(start, np.where(is_floor, model.floor, bounds[1:])),
        log_step=log_step,
    )


def _rarely_reached(model: LogisticModel) -> float:
    """A biomass that the unfished stock passes too rarely to affect even its variance."""
    deviations = 4.5 + model.sigma
    log_spread = model.sigma / math.sqrt(-math.expm1(-2 * model.growth_rate))
    # However large the stock, next year's median is under K / (1 - exp(-r)).
    log_ceiling = deviations * model.sigma - math.log(-math.expm1(-model.growth_rate))
    highest = model.capacity * math.exp(min(deviations * log_spread, log_ceiling))
    return max(highest, model.start() * math.exp(deviations * model.sigma))
