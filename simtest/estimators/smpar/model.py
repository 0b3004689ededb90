"""The arrays that the SMPAR kernels work on."""

from typing import NamedTuple

from simtest.engine.arrays import Floats, Ints
from simtest.engine.banded import System
from simtest.engine.lanes import LaneArray
from simtest.estimators.prior_kernels import PriorArrays

# The columns of `SmparArrays.yearly`, whose first rows are the made-up years.
CATCH, RECRUITS, TOTAL, SURVIVAL, SLOPE, BEND, FISHING = range(7)
MADE_UP = 2
# The columns of `SmparArrays.signals` and `SmparArrays.observations`.
YEAR, FIRST_TERM, FIRST_OBSERVATION = range(3)
SOURCE, OFFSET = range(2)


class Weights(NamedTuple):
    """The weight of every term of every signal."""

    known: LaneArray
    by_logit: Floats  # [logit, term]: what each estimated entry adds, at a value of 1
    # The terms in which the data sets differ, since they rest on curves or covariates:
    own_terms: Ints
    own_years: Ints
    own_parts: Floats  # [own term, part]: the constant, then what each curve adds at a value of 1
    curves: Floats  # [data set, year, curve]


class SmparArrays(NamedTuple):
    """A batch of data sets, and the working memory for the ones that are in the lanes.

    The unknowns are b, one for each year, the logits, the free ln q, and minus the mean of ln R.

    Where growth outruns mortality, a change in one recruitment swells from year to year, and a
    step in ln R lands far from where Newton meant it to. With `steered`, a point also holds each
    year's intended ln total biomass, after the unknowns, and recruitment is adjusted to meet it.
    """

    years: int
    logits: int
    seen: int  # the signals that are observed; each year's biomass and spawning biomass follow
    loss: float
    initial_share: float
    initial_fixed: float
    penalty: float  # the precision of ln R about its mean
    held: int  # the parameter that a penalty holds at `targets`, or -1
    concentrate: bool  # whether evaluating also sets each free ln q to its best value
    steered: bool
    signals: Ints  # with one more row, which ends the last signal's terms and observations
    times: Floats
    observations: Ints  # in order of signal; with a fixed catchability, OFFSET is -1
    precision: Floats
    fixed_log_q: Floats  # 0 where it is estimated
    offset_precision: Floats  # the total for each unknown, with that of its prior
    catches: Floats
    log_values: Floats  # [observation, data set], as they are drawn
    targets: Floats
    weights: Weights
    priors: PriorArrays
    yearly: LaneArray
    observed: LaneArray  # less any fixed ln q; one more row has the held parameter's target
    residuals: LaneArray  # ln(observed / predicted)
    level: LaneArray  # an observed signal at the start of its year
    share: LaneArray  # the logistic of each logit
    by_logit: LaneArray  # scratch: the derivatives of one signal's logarithm
    gradient: LaneArray  # the same, by lag
    across: LaneArray  # scratch: by lag, what multiplies the earlier years' gradient in the Hessian
    recruitment_gradient: LaneArray
    system: System
