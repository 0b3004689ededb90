"""The catch equation, solved for F over lanes.

With Z = F + k and psi(Z) = Z / (1 - exp(-Z)), a catch that is the share u of the biomass at the
start of the year needs F = u psi(F + k). F - u psi is concave and nearly straight. Each year waits
for the one before, so steps are dear: from the root of a quadratic approximation, one step of
fourth order is enough unless fishing is very heavy.
"""

import math

from simtest.engine.kernel import inlined
from simtest.engine.lane_math import exp, larger, smaller
from simtest.engine.lanes import Lanes, any_lane, spread, where

MAX_FISHING_MORTALITY = 20.0
# psi is about 1 + Z / 2 + this times Z^2, up to a Z of 2.
_CURVE = 0.0785
# A step this short leaves an error of about 1e-12.
_LAST_STEP = 0.008


@inlined
def _first_guess(share: Lanes, loss: float) -> Lanes:
    """The quadratic's first root, with a ratio of polynomials in place of the square root."""
    linear = 1.0 - share * (0.5 + 2 * _CURVE * loss)
    constant = share * (1 + loss / 2 + _CURVE * loss * loss)
    square, product = linear * linear, _CURVE * share * constant
    root = constant * abs(square - product) / larger(linear * (square - 2.0 * product), 1e-9)
    # When growth exceeds mortality there is a second root, always beyond F = 1.
    return smaller(root, 1.0 if loss < 0 else 3.0)


@inlined
def _psi(total: Lanes, alive: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """psi and its first three derivatives, from Z and exp(-Z)."""
    inverse_dead = 1.0 / (1.0 - alive)
    odds, psi = alive * inverse_dead, total * inverse_dead
    slope = inverse_dead - psi * odds
    bend = (psi - 2.0 * slope) * odds
    twist = (3.0 * (slope - bend) - psi) * odds
    near_zero = abs(total) < 0.05
    if any_lane(near_zero):
        z2 = total * total
        series = 1.0 + 0.5 * total + z2 * (1 / 12 - z2 * (1 / 720 - z2 * (1 / 30240)))
        psi = where(near_zero, series, psi)
        slope = where(near_zero, 0.5 + total * (1 / 6 - z2 * (1 / 180 - z2 * (1 / 5040))), slope)
        bend = where(near_zero, 1 / 6 - z2 * (1 / 60 - z2 * (1 / 1008)), bend)
        twist = where(near_zero, total * (z2 * (1 / 252) - 1 / 30), twist)
    return psi, slope, bend, twist


@inlined
def solve_fishing(share: Lanes, loss: float) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """F, exp(-Z), and F's first two derivatives by ln biomass; NaN if the catch cannot be taken."""
    fishing = _first_guess(share, loss)
    survival, first, second = spread(0.0), spread(0.0), spread(0.0)
    searching = spread(0.0) == 0.0
    for _ in range(40):
        total = fishing + loss
        alive = exp(-total)
        psi, slope, bend, twist = _psi(total, alive)
        inverse_rise = 1.0 / (1.0 - share * slope)
        step = (share * psi - fishing) * inverse_rise  # Newton's
        distance = abs(step * inverse_rise)
        square, cube = 0.5 * share * bend * inverse_rise, share * twist * (1 / 6) * inverse_rise
        closer = step + step * step * (square + step * (cube + 2.0 * square * square))
        possible = (inverse_rise > 0.0) & (fishing + step < MAX_FISHING_MORTALITY)
        step = where(possible, where(distance < 0.3, closer, step), math.nan)
        change = step * step * (0.5 - step * (1 / 6 - step * (1 / 24))) - step
        fishing = where(searching, fishing + step, fishing)
        survival = where(searching, alive + alive * change, survival)
        first = where(searching, slope + step * (bend + 0.5 * step * twist), first)
        second = where(searching, bend + step * twist, second)
        searching = searching & possible & (distance > _LAST_STEP)
        if not any_lane(searching):
            break
    inverse_rise = 1.0 / (1.0 - share * first)
    change = -fishing * inverse_rise
    return (
        fishing,
        survival,
        change,
        -change * (1.0 + share * (first - second * change)) * inverse_rise,
    )
