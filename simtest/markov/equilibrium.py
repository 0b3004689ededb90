"""What MacCall's model implies whatever the policy.

The equilibrium yield at a biomass B is the catch of the F that, with no error, leaves next year's
biomass at B. Apparent recruitment is negative when the error is under ln(B / g(B)) - D.
"""

import numpy as np
from scipy.special import ndtr

from simtest.dynamics.logistic import LogisticParameters, grown, logistic_year
from simtest.engine.arrays import Floats, kernel_floats

_HALVINGS = 52


def equilibrium_yield(
    parameters: LogisticParameters, biomass: Floats, max_fishing_mortality: float
) -> tuple[Floats, Floats]:
    """The yield and F at each biomass up to the capacity; NaN where no allowed F holds it."""
    unfloored, biomass = parameters._replace(floor=0.0), kernel_floats(biomass)

    def year(fishing: Floats) -> tuple[Floats, Floats]:
        after, applied, removal = np.empty((3, len(biomass)))
        no_error, cap = np.zeros_like(biomass), float(max_fishing_mortality)
        logistic_year(unfloored, biomass, no_error, fishing, False, cap, after, applied, removal)
        return after, removal

    low, high = np.zeros_like(biomass), np.full_like(biomass, max_fishing_mortality)
    can_be_held = year(high)[0] <= biomass
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        grows = year(middle)[0] > biomass
        low, high = np.where(grows, middle, low), np.where(grows, high, middle)
    return np.where(can_be_held, year(low)[1], np.nan), np.where(can_be_held, low, np.nan)


def negative_recruitment(parameters: LogisticParameters, biomass: Floats) -> tuple[Floats, Floats]:
    """The log error under which recruitment is negative at each biomass, and the chance of it."""
    error = np.log(biomass / grown(parameters, biomass)) - parameters.loss_rate
    return error, ndtr(error / parameters.sigma)
