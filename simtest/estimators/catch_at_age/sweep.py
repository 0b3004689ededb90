"""A step of Fisher scoring: back over the years, and then forward."""

from simtest.engine.kernel import helper, inlined
from simtest.engine.lanes import LaneArray, Lanes, Mask, by_precision, spread, where
from simtest.estimators.catch_at_age.arrays import (
    AgeModel,
    Cohorts,
    Penalties,
    Sizes,
    YearSweep,
    fetch_multipliers,
    fetch_year,
    first_fleet,
    first_new,
    parameter_at,
)
from simtest.estimators.catch_at_age.information import (
    add_signals,
    add_start,
    add_to,
    fill_loss_slopes,
)
from simtest.estimators.catch_at_age.objective import (
    beyond_limits,
    evaluate,
)

ROWS_AT_ONCE, DRIVERS_AT_ONCE = 4, 3
# Scoring gains a digit or so a step, and not twice the digits, so it stops sooner than Newton.
TOLERANCE = 1e-6
# It also stops below _NEAR if, at the rate of the step before, the last one will leave only _LEFT.
_NEAR, _LEFT = 1e-4, 1e-7
# Where the information understates the curvature, whole steps swing from side to side for ever.
# The minimiser asks a step for 1e-4 of the decrement that it is told: this makes that 0.15.
_DEMAND = 1500.0
# In single precision, a step may seem to rise by this much and still be taken.
_ROUNDING = 5e-3
_Four = tuple[Lanes, Lanes, Lanes, Lanes]


@inlined
def height(model: AgeModel, point: LaneArray) -> Lanes:
    """The objective; but before a leap, so much that any possible point is a descent.

    Precise catches make a narrow, curved valley, along which a search that must descend creeps.
    A leap believes the catches less, and cuts across. The next step brings F back to them.
    """
    objective, sweep = evaluate(model, point), model.sweep
    sweep.allowance[0] += by_precision(sweep.gradient[0], 0.0, _ROUNDING)
    return objective - sweep.allowance[0] + sweep.leap[0] * 1e100


@helper
def scoring_step(
    model: AgeModel, point: LaneArray, curvature: Lanes, damping: Lanes, step: LaneArray
) -> tuple[Lanes, Mask]:
    """As `minimiser` wants it. The information has no part that `curvature` could scale."""
    found, is_definite = sweep_back(model, point, 1.0)
    decrement = spread(found)
    run_forward(model, step)
    model.sweep.leap[0] = 0.0
    lowest = model.sweep.lowest_decrement[0]
    is_quick = (decrement < _NEAR) & (decrement * decrement < _LEFT * lowest)
    is_lower = is_definite & ((decrement < lowest) | (lowest == 0.0))
    model.sweep.lowest_decrement[0] = where(is_lower, decrement, lowest)
    return where((decrement < TOLERANCE) | is_quick, 0.0, _DEMAND * decrement), is_definite


@helper
def sweep_back(model: AgeModel, point: LaneArray, ridge: float) -> tuple[Lanes, Mask]:
    """Eliminate every parameter. Returns gradient times step, and where all pivots were above 0."""
    sizes, sweep = model.sizes, model.sweep
    places = first_fleet(sizes) + sizes.fleets
    decrement, is_definite = spread(0.0), spread(1.0) > 0.0
    for year in range(sizes.years - 1, -1, -1):
        is_last = year == sizes.years - 1
        fetch_year(model, year - 1)
        fetch_multipliers(sizes, sweep, year)
        fill_loss_slopes(model, year)
        for place in range(0 if is_last else first_fleet(sizes), places):
            sweep.gradient[place] = 0.0
            for other in range(place + 1):
                sweep.matrix[place, other] = 0.0
        if not is_last:
            _undo_ageing(sizes, sweep, plus_share(sizes, model.stock, year))
            _undo_deaths(sizes, sweep, year)
        rows = add_signals(model, year)
        if year == 0:
            rows = add_start(sizes, model.stock, sweep, rows)
        for place in range(places - 1, first_new(sizes, year) - 1, -1):
            parameter = parameter_at(sizes, year, place)
            if parameter >= 0:
                _add_penalties(model.penalties, sweep, point, place, parameter, ridge)
                decrement += _eliminate(sweep, rows, place, parameter)
                is_definite = is_definite & (sweep.variance[parameter] > 0.0)
                rows += 1
        _add_rows(sweep, rows, first_new(sizes, year))
    return decrement, is_definite


@inlined
def step_into(model: AgeModel, year: int) -> None:
    """Begin a year on the way forward, after a sweep back."""
    fill_loss_slopes(model, year)
    fetch_multipliers(model.sizes, model.sweep, year + 2)


@inlined
def plus_share(sizes: Sizes, stock: Cohorts, year: int) -> Lanes:
    """The share of next year's oldest fish that are of that age already."""
    last = sizes.ages - 1
    if not sizes.plus_group:
        return spread(0.0)
    return stock.numbers[year, last] * stock.survival[year, last] / stock.numbers[year + 1, last]


@inlined
def _undo_ageing(sizes: Sizes, sweep: YearSweep, stayed: Lanes) -> None:
    """From next year's ln N to the logs of this year's survivors."""
    matrix, gradient, oldest = sweep.matrix, sweep.gradient, sizes.shared
    joined = 1.0 - stayed
    for place in range(first_fleet(sizes) - 1, oldest + 1, -1):
        gradient[place] = gradient[place - 1]
        for other in range(oldest):
            matrix[place, other] = matrix[place - 1, other]
        matrix[place, oldest] = stayed * matrix[place - 1, oldest]
        matrix[place, oldest + 1] = joined * matrix[place - 1, oldest]
        for other in range(oldest + 2, place + 1):
            matrix[place, other] = matrix[place - 1, other - 1]
    gradient[oldest + 1] = joined * gradient[oldest]
    gradient[oldest] *= stayed
    for other in range(oldest + 1):
        matrix[oldest + 1, other] = joined * matrix[oldest, other]
        matrix[oldest, other] *= stayed
    matrix[oldest + 1, oldest + 1] = joined * matrix[oldest + 1, oldest]
    matrix[oldest + 1, oldest] *= stayed
    matrix[oldest, oldest] *= stayed


@inlined
def _undo_deaths(sizes: Sizes, sweep: YearSweep, year: int) -> None:
    """From the survivors' logs to ln N and whatever drives Z."""
    matrix, product, slopes = sweep.matrix, sweep.product, sweep.loss_slope
    recruits, places = sizes.shared + sizes.ages - 1, first_fleet(sizes) + sizes.fleets
    drivers = sweep.drivers.shape[1]
    for first in range(0, drivers, DRIVERS_AT_ONCE):
        _multiply(sizes, sweep, first)
        for at in range(min(DRIVERS_AT_ONCE, drivers - first)):
            own, pull = sweep.drivers[year, first + at], spread(0.0)
            for place in range(own + 1):
                matrix[own, place] += product[at, place]
            for place in range(own, places):
                matrix[place, own] += product[at, place]
            for other in range(at + 1):
                total = spread(0.0)
                for age in range(sizes.ages):
                    total -= product[other, recruits - age] * slopes[first + at, age]
                add_to(matrix, own, sweep.drivers[year, first + other], total)
            for age in range(sizes.ages):
                pull -= sweep.gradient[recruits - age] * slopes[first + at, age]
            sweep.gradient[own] += pull


@inlined
def _multiply(sizes: Sizes, sweep: YearSweep, first: int) -> None:
    """The matrix times three drivers' effects on the survivors, in one pass over it."""
    matrix, product, slopes = sweep.matrix, sweep.product, sweep.loss_slope
    recruits, last = sizes.shared + sizes.ages - 1, sweep.drivers.shape[1] - 1
    second, third = min(first + 1, last), min(first + 2, last)
    places = first_fleet(sizes) + sizes.fleets
    for pair in range(0, places, 2):
        place = min(pair, places - 2)
        # From this age on, the two places' entries lie along their rows, and not down columns.
        turn = min(max(recruits - place, 0), sizes.ages)
        one = two = three = four = five = six = spread(0.0)
        for age in range(turn):
            upper, lower = matrix[recruits - age, place], matrix[recruits - age, place + 1]
            a, b, c = slopes[first, age], slopes[second, age], slopes[third, age]
            one, two, three = one - upper * a, two - upper * b, three - upper * c
            four, five, six = four - lower * a, five - lower * b, six - lower * c
        for age in range(turn, sizes.ages):
            upper, lower = matrix[place, recruits - age], matrix[place + 1, recruits - age]
            a, b, c = slopes[first, age], slopes[second, age], slopes[third, age]
            one, two, three = one - upper * a, two - upper * b, three - upper * c
            four, five, six = four - lower * a, five - lower * b, six - lower * c
        product[0, place], product[1, place], product[2, place] = one, two, three
        product[0, place + 1], product[1, place + 1], product[2, place + 1] = four, five, six


@inlined
def _add_rows(sweep: YearSweep, count: int, places: int) -> None:
    """Four at a time into two of the matrix's rows, which shares the most loads.

    It may spill over the diagonal, and into the row of an eliminated place. Neither is read.
    """
    matrix, rows, weight = sweep.matrix, sweep.rows, sweep.row_weight
    for spare in range(count, count + -count % ROWS_AT_ONCE):
        weight[spare] = 0.0
        for place in range(places):
            rows[spare, place] = 0.0
    for place in range(0, places, 2):
        for first in range(0, count, ROWS_AT_ONCE):
            upper, lower = _weighted(sweep, first, place), _weighted(sweep, first, place + 1)
            for other in range(place + 2):
                four = _four(rows, first, other)
                matrix[place, other] = _plus_products(matrix[place, other], upper, four)
                matrix[place + 1, other] = _plus_products(matrix[place + 1, other], lower, four)


@inlined
def _four(rows: LaneArray, first: int, place: int) -> _Four:
    return (
        rows[first, place],
        rows[first + 1, place],
        rows[first + 2, place],
        rows[first + 3, place],
    )


@inlined
def _weighted(sweep: YearSweep, first: int, place: int) -> _Four:
    (a, b, c, d), weight = _four(sweep.rows, first, place), sweep.row_weight
    return a * weight[first], b * weight[first + 1], c * weight[first + 2], d * weight[first + 3]


@inlined
def _plus_products(total: Lanes, one: _Four, other: _Four) -> Lanes:
    return total + one[0] * other[0] + one[1] * other[1] + one[2] * other[2] + one[3] * other[3]


@inlined
def _add_penalties(
    penalties: Penalties,
    sweep: YearSweep,
    point: LaneArray,
    place: int,
    parameter: int,
    ridge: float,
) -> None:
    precision = penalties.precision[parameter]
    sweep.matrix[place, place] += precision + ridge * penalties.ridge[parameter]
    sweep.gradient[place] += precision * (point[parameter] - penalties.centre[parameter])
    if parameter < len(penalties.limits):
        beyond, stiffness = (
            beyond_limits(penalties, place, point[place]),
            penalties.limits[place, 2],
        )
        sweep.matrix[place, place] += where(beyond == 0.0, 0.0, stiffness)
        sweep.gradient[place] += stiffness * beyond


@inlined
def _eliminate(sweep: YearSweep, waiting: int, last: int, parameter: int) -> Lanes:
    """What it takes from the rest of the matrix is left as one more of the rows that wait."""
    rows = sweep.rows
    grouped = waiting - waiting % ROWS_AT_ONCE
    for place in range(0 if grouped else last + 1):
        rows[waiting, place] = sweep.matrix[last, place]
    for first in range(0, grouped, ROWS_AT_ONCE):
        factors = _weighted(sweep, first, last)
        for place in range(last + 1):
            entry = rows[waiting, place] if first else sweep.matrix[last, place]
            rows[waiting, place] = _plus_products(entry, factors, _four(rows, first, place))
    for row in range(grouped, waiting):
        factor = sweep.row_weight[row] * rows[row, last]
        for place in range(last + 1):
            rows[waiting, place] += factor * rows[row, place]
    variance, pull = 1.0 / rows[waiting, last], sweep.gradient[last]
    sweep.row_weight[waiting] = -variance
    sweep.variance[parameter] = variance
    sweep.shift[parameter] = -pull * variance
    for place in range(last):
        multiplier = sweep.multipliers[parameter, place] = rows[waiting, place] * variance
        sweep.gradient[place] -= multiplier * pull
    return pull * pull * variance


@inlined
def _advance(sizes: Sizes, stock: Cohorts, sweep: YearSweep, year: int) -> None:
    """Turn the step in this year's variables into that in next year's."""
    oldest, recruits, course = sizes.shared, sizes.shared + sizes.ages - 1, sweep.course
    for driver in range(sweep.drivers.shape[1]):
        change = course[sweep.drivers[year, driver]]
        for age in range(sizes.ages):
            course[recruits - age] -= change * sweep.loss_slope[driver, age]
    stayed = plus_share(sizes, stock, year)
    course[oldest] = stayed * course[oldest] + (1.0 - stayed) * course[oldest + 1]
    for place in range(oldest + 1, first_fleet(sizes) - 1):
        course[place] = course[place + 1]


@helper
def run_forward(model: AgeModel, step: LaneArray) -> None:
    """The step in every parameter that follows from the sweep's shifts."""
    sizes, stock, sweep = model.sizes, model.stock, model.sweep
    for year in range(sizes.years):
        step_into(model, year)
        for place in range(first_new(sizes, year), first_fleet(sizes) + sizes.fleets):
            parameter, change = parameter_at(sizes, year, place), spread(0.0)
            if parameter >= 0:
                change = sweep.shift[parameter]
                for other in range(place):
                    change -= sweep.multipliers[parameter, other] * sweep.course[other]
                step[parameter] = change
            sweep.course[place] = change
        _advance(sizes, stock, sweep, year)
