"""The catch equation, solved for F over lanes.

With Z = F + k and psi(Z) = Z / (1 - exp(-Z)), a catch that is the share u of the biomass at the
start of the year needs F = u psi(F + k). F - u psi is concave and nearly straight, so Newton's
method finds its first root in two or three steps from the root of a quadratic approximation.
"""

import math

from simtest.engine.kernel import inlined
from simtest.engine.lane_math import exp, larger, smaller
from simtest.engine.lanes import Lanes, any_lane, spread, sqrt, where

MAX_FISHING_MORTALITY = 20.0


@inlined
def solve_fishing(share: Lanes, loss: float) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """F, exp(-Z), and F's first two derivatives by ln biomass; NaN if the catch cannot be taken."""
    linear = 1.0 - share * (0.5 + loss / 6)
    constant = share * (1 + loss / 2 + loss * loss / 12)
    root = sqrt(larger(linear * linear - share * constant * (1 / 3), 0.0))
    # When growth exceeds mortality there is a second root, always beyond F = 1.
    fishing = smaller(2.0 * constant / larger(linear + root, 1e-9), 1.0 if loss < 0 else 3.0)
    survival, first, second = spread(0.0), spread(0.0), spread(0.0)
    searching = spread(0.0) == 0.0
    for _ in range(40):
        total = fishing + loss
        alive = exp(-total)
        inverse_dead = 1.0 / (1.0 - alive)
        psi = total * inverse_dead
        slope = (1.0 - psi * alive) * inverse_dead
        bend = (psi - 2.0 * slope) * alive * inverse_dead
        near_zero = abs(total) < 0.05
        if any_lane(near_zero):
            z2 = total * total
            series = 1.0 + 0.5 * total + z2 * (1 / 12 - z2 * (1 / 720 - z2 * (1 / 30240)))
            psi = where(near_zero, series, psi)
            slope = where(
                near_zero, 0.5 + total * (1 / 6 - z2 * (1 / 180 - z2 * (1 / 5040))), slope
            )
            bend = where(near_zero, 1 / 6 - z2 * (1 / 60 - z2 * (1 / 1008)), bend)
        inverse_rise = 1.0 / (1.0 - share * slope)
        step = (share * psi - fishing) * inverse_rise
        # Close to the root, a second-order term makes the error cubic.
        step += where(abs(step) < 0.05, 0.5 * share * bend * inverse_rise * step * step, 0.0)
        possible = (inverse_rise > 0.0) & (fishing + step < MAX_FISHING_MORTALITY)
        step = where(possible, step, math.nan)
        fishing = where(searching, fishing + step, fishing)
        survival = where(searching, alive * (1.0 - step * (1.0 - 0.5 * step)), survival)
        first = where(searching, slope + bend * step, first)
        second = where(searching, bend, second)
        searching = searching & (abs(step) > 1e-5)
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
