"""One year of the population model of MacCall (1980), whose equation numbers these are.

B is spawning biomass, D its natural rate of loss and F the fishing mortality of adults. Recruits R
are whatever brings the unfished stock onto a logistic curve with a lognormal error; they can be
negative. For the last part tau of the year they are caught as prespawners, at the rate phi F and
at omega times an adult's weight.

    g(B) = 1 / (1/K + (1/B - 1/K) exp(-r))                                    (3)
    R    = exp(sigma z) g(B) - B exp(-D)                                      (25)
    B'   = B exp(-F - D) + R exp(-phi F tau)                                  (28)
    Y    = B u(F, 1) + omega R exp(D tau) u(phi F, tau)                       (27)

where u(f, t) = f / (f + D) (1 - exp(-(f + D) t)) is the share caught in a time t.
"""

import math
from typing import NamedTuple

from simtest.engine.arrays import Floats
from simtest.engine.kernel import inlined, kernel

_TOLERANCE = 1e-12  # of the removal, relative
_MAX_STEPS = 100


class LogisticParameters(NamedTuple):
    """K, r, D, sigma, phi, omega, tau, and the biomass under which the stock never falls."""

    capacity: float
    growth_rate: float
    loss_rate: float
    sigma: float
    prespawner_availability: float
    prespawner_weight: float
    prespawner_time: float
    floor: float


def grown(parameters: LogisticParameters, biomass: Floats) -> Floats:
    """g(B): the median biomass a year on, with no fishing."""
    unrecovered = math.exp(-parameters.growth_rate)
    return biomass / (unrecovered + (1 - unrecovered) * biomass / parameters.capacity)


@inlined
def share_caught(fishing: float, loss: float, time: float) -> tuple[float, float]:
    """u(fishing, time) and its derivative in `fishing`."""
    total = fishing + loss
    dying = -math.expm1(-total * time)
    fished = fishing / total
    return fished * dying, (1 - fished) / total * dying + fished * time * (1 - dying)


@inlined
def _removal(
    parameters: LogisticParameters, adults: float, prespawners: float, fishing: float
) -> tuple[float, float]:
    """Y and its derivative in F."""
    availability = parameters.prespawner_availability
    of_adults, adult_slope = share_caught(fishing, parameters.loss_rate, 1.0)
    of_young, young_slope = share_caught(
        availability * fishing, parameters.loss_rate, parameters.prespawner_time
    )
    return (
        adults * of_adults + prespawners * of_young,
        adults * adult_slope + prespawners * availability * young_slope,
    )


@inlined
def _fishing_to_remove(
    parameters: LogisticParameters,
    adults: float,
    prespawners: float,
    wanted: float,
    start: float,
    cap: float,
) -> tuple[float, float]:
    """F and Y: Newton's method, kept inside a bracket whose top is tried only when it is passed."""
    low, high, bracketed = 0.0, cap, False
    fishing = start if 0 < start < cap else cap
    for _ in range(_MAX_STEPS):
        taken, slope = _removal(parameters, adults, prespawners, fishing)
        if abs(taken - wanted) <= _TOLERANCE * wanted:
            break
        if taken > wanted:
            high, bracketed = fishing, True
        elif fishing == cap:
            return cap, taken
        else:
            low = fishing
        fishing += (wanted - taken) / slope
        if not low < fishing < high:
            fishing = (low + high) / 2 if bracketed else cap
    return fishing, wanted


@kernel
def logistic_year(
    parameters: LogisticParameters,
    biomass: Floats,
    shock: Floats,
    target: Floats,
    by_catch: bool,
    max_fishing_mortality: float,
    next_biomass: Floats,
    fishing_mortality: Floats,
    removal: Floats,
) -> None:
    """Step each replicate on by a year, and fill the last three arrays.

    `shock` is a standard normal draw. `target` is the wanted removal if `by_catch`, or else F.
    A removal that can be taken is returned exactly as it was asked for.
    """
    loss, time = parameters.loss_rate, parameters.prespawner_time
    availability = parameters.prespawner_availability
    survival, unrecovered = math.exp(-loss), math.exp(-parameters.growth_rate)
    prespawners_per_recruit = parameters.prespawner_weight * math.exp(loss * time)
    adult_slope = -math.expm1(-loss) / loss
    young_slope = -availability * math.expm1(-loss * time) / loss
    for at in range(len(biomass)):
        adults = biomass[at]
        median = adults / (unrecovered + (1 - unrecovered) * adults / parameters.capacity)
        recruits = math.exp(parameters.sigma * shock[at]) * median - adults * survival
        prespawners = prespawners_per_recruit * recruits
        if target[at] <= 0:
            fishing, taken = 0.0, 0.0
        elif by_catch:
            linear = target[at] / (adults * adult_slope + prespawners * young_slope)
            start = linear * (1 + 0.4 * linear * (1 + linear))  # allows for the curvature of u
            fishing, taken = _fishing_to_remove(
                parameters, adults, prespawners, target[at], start, max_fishing_mortality
            )
        else:
            fishing = min(target[at], max_fishing_mortality)
            taken = _removal(parameters, adults, prespawners, fishing)[0]
        left = adults * survival * math.exp(-fishing)
        left += recruits * math.exp(-availability * fishing * time)
        next_biomass[at] = max(left, parameters.floor)
        fishing_mortality[at] = fishing
        removal[at] = max(taken, 0.0)  # negative recruits can outweigh the adults
