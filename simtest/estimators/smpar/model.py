"""The arrays that the SMPAR kernels work on."""

from typing import NamedTuple

from simtest.engine.arrays import Floats, Ints
from simtest.engine.banded import System
from simtest.engine.lanes import LaneArray
from simtest.estimators.prior_kernels import PriorArrays

# The rows of `SmparArrays.yearly`.
CATCH, FISHING, SLOPE, BEND = range(4)
# The columns of `SmparArrays.signals` and `SmparArrays.observations`.
YEAR, PATTERN, TERMS, FIRST_OBSERVATION = range(4)
SOURCE, OFFSET = range(2)
# The first signals are recruitment, biomass and spawning biomass, each for every year.
REPORTED = 3


class SmparArrays(NamedTuple):
    """A batch of data sets, and the working memory for the ones that are in the lanes.

    The unknowns are b, one for each year, the logits, the free ln q, and minus the mean of ln R.

    Where growth outruns mortality, a change in one recruitment swells from year to year, and a
    step in ln R lands far from where Newton meant it to. With `steered`, a point also holds each
    year's intended ln total biomass, after the unknowns, and recruitment is adjusted to meet it.
    """

    years: int
    lags: int  # terms in the longest signal
    logits: int
    loss: float
    initial_share: float
    initial_fixed: float
    held: int  # the parameter that a penalty holds at `targets`, or -1
    concentrate: bool  # whether evaluating also sets each free ln q to its best value
    steered: bool
    signals: Ints  # with one more row, which ends the last signal's observations
    times: Floats
    observations: Ints  # in order of signal; recruitment's have SOURCE -1, fixed ones OFFSET -1
    precision: Floats
    offset_precision: Floats  # the total for each unknown, with that of its prior
    logit_weights: Floats  # [logit, pattern, year, lag]
    catches: Floats
    log_values: Floats  # less any fixed ln q
    all_weights: Floats  # [data set, pattern and year, lag]
    targets: Floats
    priors: PriorArrays
    yearly: LaneArray
    weights: LaneArray  # used only if the data sets do not share them
    observed: LaneArray  # with one more row, for the held parameter's target
    older: LaneArray  # [year, lag]: the biomass of ages `lag` and older
    level: LaneArray  # a signal at the start of its year
    log_signal: LaneArray
    share: LaneArray  # the logistic of each logit
    gradient: LaneArray  # scratch: [0] and [1 + logit] by lag, for one signal
    recruitment_gradient: LaneArray
    system: System
