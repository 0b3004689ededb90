"""Equilibria of one pool of biomass, whose catch is a year's growth and whose F is catch / B."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from simtest.dynamics.equilibrium.points import Equilibrium, Point, Settled, Target, lacking_in_pool
from simtest.engine.arrays import Floats


@dataclass(frozen=True)
class PoolEquilibrium(Equilibrium):
    """Each field is [row], or has one row for all."""

    capacity: Floats
    rate: Floats
    shape: Floats

    @abstractmethod
    def growth(self, log_depletion: Floats) -> Floats:
        """A year's growth over the biomass, at this ln(B / K)."""

    @abstractmethod
    def peak(self) -> Floats:
        """The ln(B / K) at which the stock grows most."""

    def unfished(self, first: Floats, years: int, errors: Floats | None = None) -> Floats:
        """The biomass [row, year] from the first on, with no catch and any process errors."""
        biomass = [first]
        for year in range(years - 1):
            growth = self.growth(np.log(biomass[-1] / self.capacity))
            shock = 1.0 if errors is None else np.exp(errors[:, year])
            biomass.append(np.maximum(biomass[-1] * (1 + growth), 0.0) * shock)
        return np.column_stack(biomass)

    def lacks(self, point: Point) -> str | None:
        return lacking_in_pool(point)

    def settle(self, target: Target) -> Settled:
        share = target.share if target.kind == "b" else 1.0
        log_depletion = self.peak() if target.kind == "msy" else np.log([share])
        fishing, biomass = self.growth(log_depletion), self.capacity * np.exp(log_depletion)
        return Settled(fishing, biomass, fishing * biomass)


class ProductionEquilibrium(PoolEquilibrium):
    """Growth is (r / p) B (1 - (B / K)^p), for any p above -1."""

    def growth(self, log_depletion: Floats) -> Floats:
        shape = _off_zero(self.shape)
        return np.asarray(-self.rate * np.expm1(shape * log_depletion) / shape)

    def peak(self) -> Floats:
        shape = _off_zero(self.shape)
        return np.asarray(-np.log1p(shape) / shape)


class RichardsEquilibrium(PoolEquilibrium):
    """A year takes (B / K)^(1 - m) towards 1 by the factor exp(-rate). The shape is m."""

    def growth(self, log_depletion: Floats) -> Floats:
        power = _off_zero(1 - self.shape)
        grown = np.log1p(np.expm1(power * log_depletion) * np.exp(-self.rate)) / power
        return np.asarray(np.expm1(grown - log_depletion))

    def peak(self) -> Floats:
        power = _off_zero(1 - self.shape)
        excess = np.expm1(self.rate * power / self.shape) / -np.expm1(-self.rate)
        return np.asarray(-np.log1p(excess) / power)


def _off_zero(power: Floats) -> Floats:
    """So small a power gives the limit at 0 to the last digit."""
    return np.where(power == 0, 1e-100, power)
