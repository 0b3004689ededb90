"""A penalty that keeps the search off folds, over lanes.

Where the states have two optima that merge, H is singular, and Laplace's approximation falls
without limit though the likelihood does not. The sign of that is SHRINK above 1, in one year or
over many: given the one before, a state is then looser than process error alone would make it.
"""

from simtest.engine.kernel import helper
from simtest.engine.lane_math import larger
from simtest.engine.lanes import Lanes, any_lane, spread
from simtest.estimators.state_space.arrays import COUNTED_SHRINK, SHRINK, StateSpaceArrays

MOST_SWELLING = 1.5  # summed over the years
SOFTENING = 0.05  # a year counts less than this only in part, which keeps the sum smooth
_STIFFNESS = 2.0


@helper
def fold_penalty(model: StateSpaceArrays) -> Lanes:
    """Zero in an ordinary fit. COUNTED_SHRINK is filled, and carries its gradient."""
    yearly, most = model.yearly, spread(0.0)
    for year in range(model.years + 1):
        yearly[COUNTED_SHRINK, year] = yearly[SHRINK, year]
        most += larger(yearly[SHRINK, year] - 1.0, 0.0)
    if not any_lane(most > MOST_SWELLING):
        return spread(0.0)
    swelling = spread(0.0)
    for year in range(model.years + 1):
        above = larger(yearly[SHRINK, year] - 1.0, 0.0)
        swelling += above * above / (above + SOFTENING)
    excess = larger(swelling - MOST_SWELLING, 0.0)
    for year in range(model.years + 1):
        shrink = yearly[SHRINK, year]
        softened = SOFTENING / (larger(shrink - 1.0, 0.0) + SOFTENING)
        slope = 2 * _STIFFNESS * excess * (1.0 - softened * softened)
        yearly[COUNTED_SHRINK, year] = shrink * (1.0 - slope * shrink)
    return 0.5 * _STIFFNESS * excess * excess
