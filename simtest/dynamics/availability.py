"""The availability phi of prespawners, from their share of the catch: MacCall (1980), equation 22.

    Y0 / Y1 = phi omega (F + D) (exp((phi F + D) tau) - 1) / (phi F + D)

The right side rises with phi from 0, so there is one root.
"""

import math

_HALVINGS = 100
_LARGEST_EXPONENT = 700.0


def availability_from_catch_ratio(
    ratio: float, *, fishing_mortality: float, loss_rate: float, weight: float, time: float
) -> float:
    """The phi at which the catch of prespawners is `ratio` times that of adults, by weight."""

    def ratio_at(availability: float) -> float:
        total = availability * fishing_mortality + loss_rate
        present = math.expm1(min(total * time, _LARGEST_EXPONENT)) / total
        return availability * weight * (fishing_mortality + loss_rate) * present

    # (exp(x tau) - 1) / x is at least tau, which bounds the root.
    low, high = 0.0, ratio / (weight * (fishing_mortality + loss_rate) * time)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if ratio_at(middle) < ratio else (low, middle)
    return high
