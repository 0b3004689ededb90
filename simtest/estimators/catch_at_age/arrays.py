"""What the kernels work on, and where. A *place* is a position among one year's variables."""

import math
from typing import Any, NamedTuple

from simtest.engine.arrays import Floats, Ints
from simtest.engine.kernel import inlined
from simtest.engine.lanes import LaneArray, prefetch

GIVEN, LOGISTIC, DOME, BY_AGE = range(4)  # kinds of curve
FLEET, INDEX, SPAWNERS = range(3)  # kinds of signal
# The columns of `Signals.about`; -1 stands for none. The ages are those of the sample's two tails.
KIND, CURVE, CATCHABILITY, SAMPLE, YOUNGEST, OLDEST = range(6)
# The rows of `Cohorts.common`. The slope is that of ln S0 by ln M.
MORTALITY_FACTOR, STEEPNESS, UNFISHED, UNFISHED_SLOPE = range(4)
# With no catch F is 0, and its parameter rests here.
CLOSED = math.log(1e-9)
_CELLS_AT_HAND = 800  # years times ages


class Sizes(NamedTuple):
    """The model's shape, and the places of three shared parameters (-1 if one is fixed)."""

    years: int
    ages: int
    fleets: int
    shared: int
    lag: int  # years from spawning to recruitment; 0 if the spawners do not matter
    plus_group: bool
    recruits: int
    mortality: int
    steepness: int


class Selectivities(NamedTuple):
    """Selectivity curves. The first is 1 at every age."""

    kind: Ints
    places: Ints  # [curve, 2]: where its parameters start and stop
    own: Ints  # [curve, age]: the place of that age's own parameter, or -1
    seen: Floats  # [curve, age]: 1 or 0
    is_scaled: Ints  # whether it is divided by its peak in the fit, and not only afterwards
    first_age: float
    value: LaneArray  # [curve, age]
    slope: LaneArray  # [place, age]: of the log of the value
    peak: LaneArray  # [curve]: the value that counts as full selection
    peak_slope: LaneArray  # [place]


class Signals(NamedTuple):
    """In order of year. In each, the fleets come first and the spawners last.

    What the spawners have "observed" is the centre of their recruits' penalty: 0, unless redrawn.
    """

    first: Ints  # [year + 1]: each year's first signal
    about: Ints  # [signal, column]
    time: Floats
    precision: Floats  # of its total; for the spawners, of their recruits
    given: Floats  # [signal, age]: a factor on its curve
    weight: Floats  # [signal, age]: what a fish adds to its total
    observed: LaneArray  # [signal]: the log of its total, less any fixed ln q
    counts: LaneArray  # [sample, age]: times their weight; a tail's are at its innermost age
    size: LaneArray  # [sample]: the sum of its counts
    fish: LaneArray  # [signal, age]: the numbers that it sees; for a fleet, at an F of 1
    all_fish: LaneArray  # [signal]: their sum
    total: LaneArray
    residual: LaneArray  # predicted less observed


class Cohorts(NamedTuple):
    """The population at the point last evaluated."""

    natural: Floats  # [year, age], before the estimated factor
    steepness: float
    start_precision: Floats  # of each cohort that was spawned before the first year
    start_is_fished: bool
    numbers: LaneArray  # [year + 1, age]
    loss: LaneArray  # Z, [year, age]
    survival: LaneArray
    fishing: LaneArray  # [year, fleet]
    common: LaneArray
    start_offset: LaneArray  # 0, unless a bootstrap has redrawn what the start is pulled towards
    start_residual: LaneArray


class Penalties(NamedTuple):
    """A normal prior on each parameter, and soft limits to the shared ones."""

    precision: Floats
    limits: Floats  # [shared, 3]: the lowest, the highest, and the precision beyond them
    ridge: Floats  # added to the information in a search, so that no step is boundless
    centre: LaneArray


class YearSweep(NamedTuple):
    """The quadratic in one year's variables, and what the sweep leaves behind."""

    drivers: Ints  # [year, driver]: the places of whatever changes Z
    loss_slope: LaneArray  # [driver, age], in the current year
    matrix: LaneArray  # its lower triangle
    gradient: LaneArray
    rows: LaneArray  # [term, place]: rank-one terms that wait to be added
    row_weight: LaneArray
    columns: Ints  # the places, other than ln N, on which the current signal depends
    slopes: LaneArray  # [column, age]: of the log of its fish
    by_age: LaneArray  # [3, age]: scratch
    product: LaneArray  # [driver, place]: scratch
    # A parameter's step is its shift less its multipliers times the steps at the earlier places.
    multipliers: LaneArray  # [parameter, place]
    shift: LaneArray
    variance: LaneArray  # [parameter], given the earlier places
    course: LaneArray  # the step in one year's variables
    lowest_decrement: LaneArray  # [1]: of the search's passes so far; 0 before the first
    leap: LaneArray  # [1]: 1 while a search has yet to take its untested first step, and else 0
    allowance: LaneArray  # [1]: for the rounding of the objective, over the search's passes so far


class AgeBatch(NamedTuple):
    """The data sets, a row for each."""

    observed: Floats
    counts: Floats
    centre: Floats
    start_offset: Floats
    leaps: bool = False  # whether their searches begin with an untested step


class AgeModel(NamedTuple):
    """All that a kernel needs."""

    sizes: Sizes
    curves: Selectivities
    signals: Signals
    stock: Cohorts
    penalties: Penalties
    sweep: YearSweep
    batch: AgeBatch


def in_single_precision(model: AgeModel) -> AgeModel:
    """The same, with its large tables in single precision. Totals and residuals stay double."""

    def narrowed(record: Any, names: str) -> Any:
        shapes = {name: getattr(record, name).values.shape[:-1] for name in names.split()}
        return record._replace(**{n: LaneArray(*shape, single=True) for n, shape in shapes.items()})

    quadratic = "loss_slope matrix gradient rows row_weight slopes by_age product"
    return model._replace(
        curves=narrowed(model.curves, "value slope"),
        signals=narrowed(model.signals, "counts size fish all_fish"),
        stock=narrowed(model.stock, "numbers loss survival fishing"),
        sweep=narrowed(model.sweep, f"{quadratic} multipliers shift variance course"),
    )


@inlined
def first_fleet(sizes: Sizes) -> int:
    """The place of the first fleet's ln F."""
    return sizes.shared + sizes.ages + sizes.lag


@inlined
def fishing_parameter(sizes: Sizes, year: int, fleet: int) -> int:
    """Where a fleet's ln F is among the parameters."""
    return sizes.shared + sizes.ages - 1 + sizes.years + year * sizes.fleets + fleet


@inlined
def parameter_at(sizes: Sizes, year: int, place: int) -> int:
    """The parameter that a variable is, in the year it enters; -1 for recruits after the data."""
    if place >= first_fleet(sizes):
        return fishing_parameter(sizes, year, place - first_fleet(sizes))
    return place + year if place + year < fishing_parameter(sizes, 0, 0) else -1


@inlined
def first_new(sizes: Sizes, year: int) -> int:
    """The first place whose variable does not follow from those of the year before."""
    return first_fleet(sizes) - 1 if year else 0


@inlined
def fetch_year(model: AgeModel, year: int) -> None:
    """Ask for a year's tables before they are needed, if there are too many to stay at hand."""
    sizes, stock, signals = model.sizes, model.stock, model.signals
    if not (_is_long(sizes) and 0 <= year < sizes.years):
        return
    for age in range(sizes.ages):
        prefetch(stock.numbers, (year, age))
        prefetch(stock.loss, (year, age))
        prefetch(stock.survival, (year, age))
    for signal in range(signals.first[year], signals.first[year + 1]):
        for age in range(sizes.ages):
            prefetch(signals.fish, (signal, age))
            prefetch(signals.counts, (max(signals.about[signal, SAMPLE], 0), age))


@inlined
def _is_long(sizes: Sizes) -> bool:
    """Whether the years' tables outgrow a processor's nearer caches."""
    return sizes.years * sizes.ages > _CELLS_AT_HAND


@inlined
def fetch_multipliers(sizes: Sizes, sweep: YearSweep, year: int) -> None:
    """As `fetch_year`, for those of the parameters that enter in a year."""
    if _is_long(sizes):
        for place in range(first_fleet(sizes) - 1, first_fleet(sizes) + sizes.fleets):
            parameter = parameter_at(sizes, year, place)
            for other in range(place):
                prefetch(sweep.multipliers, (parameter, other))
