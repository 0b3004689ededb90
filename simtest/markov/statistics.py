"""The statistics of a distribution over the chain's states.

Means and standard deviations weight the states themselves, as MacCall (1980) does. Shares of years
and medians spread each state over its cell, evenly in ln B, which reproduces his Table 7.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from simtest.engine.arrays import Floats
from simtest.markov.chain import Chain, Course, harvest_of
from simtest.markov.harvest import SHOCK_WEIGHTS, SHOCKS
from simtest.policies.plain import PlainPolicy

_MESH = 6000  # points over which a catch that depends on the shock is summed
_FLOOR_PIECES = 32
_HALVINGS = 60


class Statistic(NamedTuple):
    """A row of performance.csv."""

    statistic: str
    threshold: float
    value: float


def describe_distribution(
    chain: Chain,
    policy: PlainPolicy,
    probability: Floats,
    biomass_thresholds: Sequence[float],
    yield_thresholds: Sequence[float],
) -> list[Statistic]:
    """The statistics of Table 7."""
    grid, catches = chain.grid, _CatchDistribution(chain, policy, probability)
    biomass_mean, yield_mean = probability @ grid.biomass, probability @ chain.mean_catch
    yield_sd = math.sqrt(probability @ ((chain.catches - yield_mean) ** 2 @ SHOCK_WEIGHTS))
    rows: list[tuple[str, float, Floats | float]] = [
        ("biomass_mean", math.nan, biomass_mean),
        ("biomass_sd", math.nan, math.sqrt(probability @ (grid.biomass - biomass_mean) ** 2)),
        ("biomass_median", math.nan, grid.quantiles(probability, [0.5])[0]),
        *(("biomass_below", x, probability @ grid.share_below(x)) for x in biomass_thresholds),
        ("yield_mean", math.nan, yield_mean),
        ("yield_sd", math.nan, yield_sd if yield_sd > 1e-12 * yield_mean else 0.0),
        ("yield_median", math.nan, catches.median()),
        *(("yield_below", y, catches.below(y)) for y in yield_thresholds),
        ("closure", math.nan, probability @ closed_share(chain, policy)),
    ]
    return [Statistic(name, threshold, _tidy(value)) for name, threshold, value in rows]


def describe_course(chain: Chain, course: Course, limits: Sequence[float]) -> list[Statistic]:
    """The statistics that depend on the order of the years."""
    mean_catch = course.counted @ chain.mean_catch
    change = course.counted_but_last @ _mean_change(chain)
    variability = round(float(change / mean_catch), 12) if mean_catch > 0 else math.nan
    return [
        Statistic("catch_variability", math.nan, _tidy(variability)),
        *(
            Statistic(name, limit, _tidy(risk))
            for name, risks in course.risks.items()
            for limit, risk in zip(limits, risks, strict=True)
        ),
    ]


def closed_share(chain: Chain, policy: PlainPolicy) -> Floats:
    """The share of each state's cell in which the fishery is closed."""
    return chain.grid.share_below(policy.quota_rule().cutoff, inclusive=True)


def shortfall_chance(chain: Chain) -> Floats:
    """The chance in each state that the quota cannot be taken."""
    quota = chain.harvest.quota
    return chain.harvest.chance_unable(np.where(np.isfinite(quota), quota, 0.0))


def _tidy(value: Floats | float) -> float:
    """Without the last digits, whose rounding would make a sure event 1.0000000000000002."""
    return float(f"{value:.12g}")


class _CatchDistribution:
    """The catch is under y if the quota is, or else if the fleet cannot take y."""

    def __init__(self, chain: Chain, policy: PlainPolicy, probability: Floats) -> None:
        pieces = math.ceil(_MESH / len(probability))
        self._mesh = chain.grid.split(pieces)
        self._weights = np.repeat(probability / pieces, pieces)
        self._rule, self._has_quota = policy.quota_rule(), policy.fishing_mortality is None
        self._closed = self._mesh.share_below(self._rule.cutoff, inclusive=True)
        self._harvest = harvest_of(
            chain.harvest.parameters, self._mesh.biomass, policy, chain.harvest.fishing_mortality
        )

    def below(self, catch: float) -> float:
        by_quota = self._quota_below(catch)
        by_fleet = (1 - by_quota) * self._harvest.chance_unable(catch)
        return float(self._weights @ (by_quota + by_fleet))

    def median(self) -> float:
        low, high = 0.0, float(self._harvest.catch(np.array([3.0])).max()) * 2
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if self.below(middle) < 0.5 else (low, middle)
        return low

    def _quota_below(self, catch: float) -> Floats:
        rule, closed = self._rule, self._closed
        if not self._has_quota:
            return np.zeros_like(self._weights)
        never_reached = rule.maximum < catch or rule.slope == 0
        reached_at = math.inf if never_reached else rule.cutoff + catch / rule.slope
        open_below = np.maximum(self._mesh.share_below(reached_at) - closed, 0.0)
        return open_below + closed * (rule.maintenance < catch)


def _mean_change(chain: Chain) -> Floats:
    """E |next year's catch - this year's| in each state.

    One shock sets both this year's catch and next year's state, so each transition has its own
    catch. The lowest state that can be reached takes a whole tail of shocks, and is cut in pieces.
    """
    if np.array_equal(chain.catches[:, 0], chain.catches[:, -1]):  # every quota is always taken
        steps = np.abs(chain.mean_catch - chain.mean_catch[:, None])
        return np.asarray(np.sum(chain.matrix * steps, axis=1))
    lowest = int(np.flatnonzero(chain.matrix.any(axis=0))[0])
    targets = np.append(np.full(_FLOOR_PIECES - 1, lowest), np.arange(lowest, len(chain.matrix)))
    chance = chain.matrix[:, targets]
    chance[:, :_FLOOR_PIECES] /= _FLOOR_PIECES
    middle = np.clip(np.cumsum(chance, axis=1) - chance / 2, 0.0, 1.0)
    this_year = chain.harvest.catch(np.clip(ndtri(middle), SHOCKS[0], SHOCKS[-1]))
    weight_under = np.append(0.0, np.cumsum(SHOCK_WEIGHTS))
    change = np.zeros(len(chance))
    for column, target in enumerate(targets):
        next_year, catch = chain.catches[target], this_year[:, column]
        catch_under = np.append(0.0, np.cumsum(SHOCK_WEIGHTS * next_year))
        count = np.searchsorted(next_year, catch)
        fall = catch * weight_under[count] - catch_under[count]
        change += chance[:, column] * (2 * fall + chain.mean_catch[target] - catch)
    return np.maximum(change, 0.0)
