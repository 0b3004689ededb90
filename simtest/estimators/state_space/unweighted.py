"""What is worked out after a fit for the indices of weight 0, which have no part in it."""

import numpy as np

from simtest.engine.arrays import Floats
from simtest.estimators.state_space.arrays import OBSERVATION
from simtest.estimators.state_space.defaults import USUAL_OBSERVATION_SIGMA
from simtest.estimators.state_space.layout import PointLayout


def settle_unweighted(layout: PointLayout, points: Floats, log_biomass: Floats) -> None:
    """Set the q of each index of weight 0 by its mean residual, unless it has a prior."""
    for place in layout.unweighted:
        if layout.places[place].prior is None:
            residuals = layout.data.log_values - layout.log_predicted(points, log_biomass)
            points[:, place] += layout.mean_of(place - layout.first_q, residuals)


def settle_unweighted_sigmas(layout: PointLayout, sigmas: Floats, residuals: Floats) -> None:
    """Add to their given errors a sigma that is fixed, or else the rest of their own scatter."""
    given = np.nan_to_num(layout.data.design.sigma) ** 2
    for at in np.flatnonzero(layout.weights == 0).tolist():
        own = layout.index_of == at
        stated = layout.assumptions.indices[layout.indices[at]].observation_sigma
        setting = layout.places[OBSERVATION].setting if stated is None else stated
        if isinstance(setting, float) and (setting > 0 or given[own].all()):
            added = np.array([setting**2])
        elif own.sum() == 1:  # it has no residual
            added = np.array([USUAL_OBSERVATION_SIGMA**2])
        else:
            added = np.maximum(layout.mean_of(at, residuals**2 - given), 0)
        sigmas[:, own] = np.sqrt(given[own] + added[:, None])
