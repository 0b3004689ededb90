"""The covariance of one year's variables, carried forward over the years of a finished sweep.

Only its lower triangle is kept.
"""

from simtest.engine.kernel import helper, inlined
from simtest.engine.lanes import LaneArray, Lanes, spread
from simtest.estimators.catch_at_age.arrays import (
    Cohorts,
    Sizes,
    YearSweep,
    first_fleet,
    first_new,
    parameter_at,
)
from simtest.estimators.catch_at_age.sweep import plus_share


@helper
def variance_of(rows: LaneArray, covariance: LaneArray, places: tuple[int, int, int, int]) -> Lanes:
    """That of the sum of the variables times the first row, from start to stop but for a gap."""
    start, gap, resume, stop = places
    total = spread(0.0)
    for place in range(start, stop):
        if gap <= place < resume:
            continue
        part = 0.5 * rows[0, place] * covariance[place, place]
        for other in range(start, min(gap, place)):
            part += rows[0, other] * covariance[place, other]
        for other in range(resume, place):
            part += rows[0, other] * covariance[place, other]
        total += rows[0, place] * part
    return 2.0 * total


@inlined
def extend(sizes: Sizes, sweep: YearSweep, year: int, covariance: LaneArray) -> None:
    """Add the variables that enter in this year."""
    for place in range(first_new(sizes, year), first_fleet(sizes) + sizes.fleets):
        parameter = parameter_at(sizes, year, place)
        own = sweep.variance[parameter] if parameter >= 0 else spread(0.0)
        for other in range(place):
            total = spread(0.0)
            if parameter >= 0:
                for each in range(other):
                    total -= sweep.multipliers[parameter, each] * covariance[other, each]
                for each in range(other, place):
                    total -= sweep.multipliers[parameter, each] * covariance[each, other]
                own -= sweep.multipliers[parameter, other] * total
            covariance[place, other] = total
        covariance[place, place] = own


@inlined
def carry(sizes: Sizes, stock: Cohorts, sweep: YearSweep, year: int, covariance: LaneArray) -> None:
    """Into the next year."""
    for driver in range(sweep.drivers.shape[1]):
        _take_deaths(sizes, sweep, year, driver, covariance)
    _grow_older(sizes, plus_share(sizes, stock, year), covariance)


@inlined
def _take_deaths(
    sizes: Sizes, sweep: YearSweep, year: int, driver: int, covariance: LaneArray
) -> None:
    """Each ln N falls by its slope s times one driver, so C loses s u' + u s'.

    Here u is the driver's covariances, less half its variance times s.
    """
    oldest, recruits = sizes.shared, sizes.shared + sizes.ages - 1
    own, slopes, u = sweep.drivers[year, driver], sweep.loss_slope, sweep.product
    places, half = first_fleet(sizes) + sizes.fleets, 0.5 * covariance[own, own]
    for place in range(places):
        u[0, place] = covariance[max(own, place), min(own, place)]
    for place in range(oldest, recruits + 1):
        slope = slopes[driver, recruits - place]
        own_u = u[0, place] = u[0, place] - half * slope
        for other in range(oldest):
            covariance[place, other] -= slope * u[0, other]
        for other in range(oldest, place + 1):
            entry = covariance[place, other] - slope * u[0, other]
            covariance[place, other] = entry - own_u * slopes[driver, recruits - other]
    for place in range(recruits + 1, places):
        for age in range(sizes.ages):
            covariance[place, recruits - age] -= u[0, place] * slopes[driver, age]


@inlined
def _grow_older(sizes: Sizes, stayed: Lanes, covariance: LaneArray) -> None:
    """The two oldest cohorts merge, and each of the others moves down a place."""
    oldest, joined = sizes.shared, 1.0 - stayed
    with_joining = stayed * covariance[oldest + 1, oldest]
    with_joining += joined * covariance[oldest + 1, oldest + 1]
    for other in range(oldest + 1):
        kept = stayed * covariance[oldest, other]
        covariance[oldest, other] = kept + joined * covariance[oldest + 1, other]
    covariance[oldest, oldest] = stayed * covariance[oldest, oldest] + joined * with_joining
    for place in range(oldest + 1, first_fleet(sizes) - 1):
        for other in range(oldest):
            covariance[place, other] = covariance[place + 1, other]
        kept = stayed * covariance[place + 1, oldest]
        covariance[place, oldest] = kept + joined * covariance[place + 1, oldest + 1]
        for other in range(oldest + 1, place + 1):
            covariance[place, other] = covariance[place + 1, other + 1]
