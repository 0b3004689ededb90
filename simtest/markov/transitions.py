"""The transition matrix: MacCall (1980), equations 27 to 30.

Next year's biomass rises with the shock z, so each edge e between two states is crossed at one
shock. To end the year at e from B while fishing at F takes the recruitment

    R(F) = (e - B exp(-F - D)) exp(phi F tau).

F is the root of Y(B, R(F), F) = removal, or the highest F allowed if that falls short. Then

    z = ln((R(F) + B exp(-D)) / g(B)) / sigma,

and a state's probability is the normal probability between its two edges. The first and last
states take the tails.
"""

import math

import numpy as np
from scipy.special import ndtr

from simtest.dynamics.logistic import LogisticParameters, grown, share_caught
from simtest.engine.arrays import Floats, kernel_floats
from simtest.engine.kernel import inlined, kernel
from simtest.markov.harvest import Harvest

_TOLERANCE = 1e-11  # of the removal, relative
_MAX_STEPS = 100


def crossing_shocks(harvest: Harvest, edges: Floats) -> Floats:
    """The shock that takes each biomass to each edge, [biomass, edge]."""
    model = harvest.parameters
    recruits = np.empty((len(harvest.biomass), len(edges)))
    _fill_recruits(
        model,
        kernel_floats(harvest.biomass),
        kernel_floats(harvest.quota * harvest.removal_per_catch),
        float(harvest.fishing_mortality),
        kernel_floats(edges),
        recruits,
    )
    unfished = recruits + harvest.biomass[:, None] * math.exp(-model.loss_rate)
    with np.errstate(divide="ignore"):
        log_error = np.log(np.maximum(unfished, 0.0) / grown(model, harvest.biomass)[:, None])
    log_error[:, edges <= model.floor] = -np.inf
    return np.asarray(log_error / model.sigma)


def state_probabilities(shocks: Floats) -> Floats:
    """The chance of each state, [biomass, state], from the shocks at the edges between them."""
    ends = np.full((len(shocks), 1), np.inf)
    bounds = np.hstack([-ends, np.maximum.accumulate(shocks, axis=1), ends])
    # Each tail is taken from its own side: the chance of leaving a collapse can be 1e-30.
    tail = ndtr(-np.abs(bounds))
    straddles = (bounds[:, :-1] < 0) & (bounds[:, 1:] >= 0)
    one_sided = np.abs(np.diff(tail, axis=1))
    return np.asarray(np.where(straddles, 1 - tail[:, :-1] - tail[:, 1:], one_sided))


@inlined
def _ending_at(
    model: LogisticParameters, per_recruit: float, adults: float, edge: float, fishing: float
) -> tuple[float, float, float]:
    """R(F), Y(B, R(F), F), and the derivative of that in F."""
    loss, availability = model.loss_rate, model.prespawner_availability
    exposure = availability * model.prespawner_time
    survivors, per_survivor = adults * math.exp(-fishing - loss), math.exp(exposure * fishing)
    recruits = (edge - survivors) * per_survivor
    recruits_slope = survivors * per_survivor + exposure * recruits
    of_adults, adult_slope = share_caught(fishing, loss, 1.0)
    of_young, young_slope = share_caught(availability * fishing, loss, model.prespawner_time)
    young_part = recruits_slope * of_young + recruits * availability * young_slope
    taken = adults * of_adults + per_recruit * recruits * of_young
    return recruits, taken, adults * adult_slope + per_recruit * young_part


@kernel
def _fill_recruits(
    model: LogisticParameters,
    biomass: Floats,
    removal: Floats,
    cap: float,
    edges: Floats,
    recruits: Floats,
) -> None:
    per_recruit = model.prespawner_weight * math.exp(model.loss_rate * model.prespawner_time)
    for row in range(len(biomass)):
        adults, wanted = biomass[row], removal[row]
        fishing = min(wanted / adults, cap)
        for column in range(len(edges)):  # each root is the start for the next
            low, high, bracketed = 0.0, cap, False
            for _ in range(_MAX_STEPS):
                needed, taken, slope = _ending_at(
                    model, per_recruit, adults, edges[column], fishing
                )
                recruits[row, column] = needed
                falls_short = taken < wanted and fishing == cap
                if falls_short or abs(taken - wanted) <= _TOLERANCE * wanted:
                    break
                if taken < wanted:
                    low = fishing
                else:
                    high, bracketed = fishing, True
                fishing += (wanted - taken) / slope
                if not low < fishing < high:
                    fishing = (low + high) / 2 if bracketed else cap
