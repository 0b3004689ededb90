"""What the kernels work on. A *place* is a position among one year's variables."""

import math
from typing import NamedTuple

from simtest.engine.arrays import Floats, Ints
from simtest.engine.lanes import LaneArray

GIVEN, LOGISTIC, DOME, BY_AGE = range(4)  # kinds of curve
FLEET, INDEX, SPAWNERS = range(3)  # kinds of signal
# The columns of `Signals.about`; -1 stands for none. The ages are those of the sample's two tails.
KIND, CURVE, CATCHABILITY, SAMPLE, YOUNGEST, OLDEST = range(6)
# The rows of `Cohorts.common`. The slope is that of ln S0 by ln M.
MORTALITY_FACTOR, STEEPNESS, UNFISHED, UNFISHED_SLOPE = range(4)
# With no catch F is 0, and its parameter rests here.
CLOSED = math.log(1e-9)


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
    fish: LaneArray  # [signal, age]: the numbers that it sees; for a fleet, at an F of 1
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
    loss_slope: LaneArray  # [year, driver, age]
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
