"""The quota at each biomass that gives the most discounted yield, by policy iteration.

With a discount factor d, the value of a policy is V = c + d P V, where c is the expected catch in
each state. The best policy satisfies Bellman's equation, V = max over Q of c(Q) + d P(Q) V. Quotas
are tried first over their whole range, and then in ever smaller steps about the best so far.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from simtest.engine.arrays import Floats
from simtest.markov.chain import Chain
from simtest.markov.harvest import SHOCKS

_LEVELS = 12
_STEPS = 0.1 / 2.0 ** np.arange(8)  # shares of the biomass
_MAX_SWEEPS = 50
_WORTHWHILE = 1e-6  # the relative gain in value for which a sweep is repeated


def discounted_yield(chain: Chain, discount_rate: float) -> Floats:
    """The expected sum of all future catches from each state, the first undiscounted."""
    system = np.eye(len(chain.matrix)) - chain.matrix / (1 + discount_rate)
    return np.asarray(np.linalg.solve(system, chain.mean_catch))


def best_policy(chain: Chain, discount_rate: float, maximum: float = np.inf) -> Chain:
    """The chain of the best quotas up to `maximum`, improved from those of `chain`."""
    harvest = chain.harvest
    unlimited = replace(harvest, quota=np.full_like(harvest.quota, np.inf))
    most = np.minimum(unlimited.catch(SHOCKS[-1:])[:, 0], maximum)
    typical = np.minimum(unlimited.catch(np.zeros(1))[:, 0], maximum)
    whole_range = [*(share * typical for share in np.linspace(0, 1, _LEVELS + 1)), most]
    chain = Chain(chain.grid, replace(harvest, quota=np.minimum(harvest.quota, most)))
    for step in [None, *_STEPS]:
        for _ in range(_MAX_SWEEPS):
            trials = whole_range
            if step is not None:
                shift, quota = step * harvest.biomass, chain.harvest.quota
                trials = [np.clip(quota + sign * shift, 0.0, most) for sign in (-1, 1)]
            chain, gain = _improve(chain, trials, discount_rate)
            if gain < _WORTHWHILE:
                break
    return chain


def _improve(chain: Chain, trials: Iterable[Floats], discount_rate: float) -> tuple[Chain, float]:
    """Give each state its best trial quota; also the largest relative gain in any state."""
    value = discounted_yield(chain, discount_rate)
    best, quota = value, chain.harvest.quota
    for trial in trials:
        tried = Chain(chain.grid, replace(chain.harvest, quota=trial))
        worth = tried.mean_catch + tried.matrix @ value / (1 + discount_rate)
        quota = np.where(worth > best * (1 + 1e-12), trial, quota)
        best = np.maximum(best, worth)
    if np.array_equal(quota, chain.harvest.quota):
        return chain, 0.0
    gain = np.max((best - value) / np.maximum(best, np.finfo(float).tiny))
    return Chain(chain.grid, replace(chain.harvest, quota=quota)), float(gain)
