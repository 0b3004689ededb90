"""A state-space fit's forecast, with the error of its catch by the delta method."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from simtest.dynamics.equilibrium.pools import PoolEquilibrium
from simtest.dynamics.forecast.outlook import ForecastYear
from simtest.dynamics.forecast.pools import PoolOutlook
from simtest.engine.arrays import Floats

_NUDGE = 1e-5
_RATE, _CAPACITY, _SHAPE, _BIOMASS = range(4)


@dataclass(frozen=True)
class StateSpaceOutlook(PoolOutlook):
    """The forecast itself is the median: it has no process error. Its error has."""

    process_variance: Floats
    # [row, 4, 4], of ln r, ln K, ln m and this year's log biomass. Few rules need it.
    covariance: Callable[[], Floats]

    def fished(self, target: Floats, by_catch: bool) -> ForecastYear:
        year = super().fished(target, by_catch)
        assert isinstance(year.following, StateSpaceOutlook)
        covariance = partial(self._carried, year.fishing, by_catch)
        return year._replace(following=replace(year.following, covariance=covariance))

    def log_catch_error(self, point: str | None) -> Floats:
        def log_catch(curve: PoolEquilibrium, log_biomass: Floats) -> Floats:
            if point is None:
                return log_biomass
            return np.asarray(log_biomass + np.log(curve.points([point]).values[point]))

        slopes = self._slopes(log_catch)
        return np.asarray(np.sqrt(_times(_times(self.covariance(), slopes[:, None]), slopes)))

    def _carried(self, fishing: Floats, by_catch: bool) -> Floats:
        """The next year's covariance, with this year's catch or its F taken as known."""

        def log_next(curve: PoolEquilibrium, log_biomass: Floats) -> Floats:
            biomass, growth = (
                np.exp(log_biomass),
                curve.growth(log_biomass - np.log(curve.capacity)),
            )
            taken = fishing * (self.biomass if by_catch else biomass)
            return np.asarray(np.log(biomass * (1 + growth) - taken))

        slopes, before = self._slopes(log_next), self.covariance()
        with_next = _times(before, slopes[:, None])
        after = np.array(np.broadcast_to(before, (*with_next.shape, 4)))
        after[:, _BIOMASS], after[:, :, _BIOMASS] = with_next, with_next
        after[:, _BIOMASS, _BIOMASS] = _times(with_next, slopes) + self.process_variance
        return after

    def _slopes(self, value_of: Callable[[PoolEquilibrium, Floats], Floats]) -> Floats:
        """[row, 4], by central differences."""
        curve = self.curve

        def nudged(steps: Floats) -> Floats:
            moved = replace(
                curve,
                rate=curve.rate * np.exp(steps[_RATE]),
                capacity=curve.capacity * np.exp(steps[_CAPACITY]),
                shape=curve.shape + (1 + curve.shape) * np.expm1(steps[_SHAPE]),
            )
            return value_of(moved, np.log(self.biomass) + steps[_BIOMASS])

        with np.errstate(divide="ignore", invalid="ignore"):  # a forecast may leave no fish
            changes = [nudged(steps) - nudged(-steps) for steps in _NUDGE * np.eye(4)]
        return np.column_stack(changes) / (2 * _NUDGE)


def _times(left: Floats, right: Floats) -> Floats:
    """The sum of products along the last axis, in an order that no batch can change."""
    return np.asarray(sum(left[..., at] * right[..., at] for at in range(4)))
