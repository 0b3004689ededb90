"""The memory in which the state-space kernels work."""

from typing import NamedTuple

from simtest.engine.arrays import Floats, Ints
from simtest.engine.banded import System
from simtest.engine.lanes import LaneArray
from simtest.estimators.prior_kernels import PriorArrays

# A point has a place for every parameter, fixed or not. The further sigmas follow, and then each q.
RATE, CAPACITY, DEPLETION, SHAPE, PROCESS, OBSERVATION = range(6)

# The rows of `yearly`. The state is z = ln(B / K), and its force is its process error over sp^2.
CATCH, STATE, FORCE, KEPT_STATE, KEPT_FORCE, BASE_STATE, BASE_FORCE = range(7)
# The observations' part of f is z' M z / 2 - z' PULL, where M has PRECISION and COUPLING.
PRECISION, COUPLING, PULL = range(7, 10)
# With G = g / B: (B / K)^p, (1 - that) / p, C / B, 1 / G, G' / G, G'' / G, and G.
POWER, SURPLUS, HARVEST, INVERSE, FIRST, SECOND, GROWTH = range(10, 17)
# The factors of H: see `states.factorise_states`.
STIFFNESS, SHRINK, CARRY, FEEDBACK = range(17, 21)
# The two halves of a right-hand side, and after a solve those of the solution.
BY_STATE, BY_FORCE = 21, 22
# How SHRINK counts in the gradient, and the states' variances that follow: see `folds`.
COUNTED_SHRINK, VARIANCE = 23, 24
YEARLY_ROWS = 25


class StateSpaceArrays(NamedTuple):
    """A batch of data sets, and the working memory for the ones that are in the lanes."""

    years: int
    free: Ints  # the places in a point that are estimated
    fixed: Ints  # and the others
    first_q: int
    is_schaefer: bool
    floored: Ints  # the sigmas that are some observation's only error
    slack: float  # how rough the states of a search may be: see `best_states`
    constant: float  # the objective's part that no parameter changes
    # Of each observation:
    year: Ints
    time: Floats
    weight: Floats
    given_variance: Floats
    sigma_at: Ints
    q_at: Ints
    catches: Floats
    log_values: Floats
    priors: PriorArrays
    gamma_shapes: Floats  # of each of `gamma_priors`
    gamma_priors: PriorArrays
    yearly: LaneArray
    observed: LaneArray
    inverse_variance: LaneArray
    variances: LaneArray  # at the place of each sigma in a point, its square
    lowest: LaneArray  # the objective at the kept states; inf until there are any
    gradient: LaneArray  # of the likelihood: at the point, and a nudge to each side
    hessian: LaneArray  # of the likelihood
    sensitivity: LaneArray  # [place, year]: how each state follows the parameter
    force_sensitivity: LaneArray
    system: System
