"""MacCall's model with the anchovy's parameters or random ones, a year at a time."""

import numpy as np
from hypothesis import strategies as st

from simtest.dynamics.logistic import LogisticParameters, logistic_year

ANCHOVY = LogisticParameters(3.888, 0.3638, 0.8, 0.496, 0.76, 0.647, 0.2, 0.05)
MODELS = st.builds(
    LogisticParameters,
    capacity=st.floats(0.5, 10),
    growth_rate=st.floats(0.05, 1.5),
    loss_rate=st.floats(0.1, 1.5),
    sigma=st.floats(0.1, 0.9),
    prespawner_availability=st.floats(0, 1.2),
    prespawner_weight=st.floats(0, 1),
    prespawner_time=st.floats(0, 0.5),
    floor=st.just(1e-3),
)


def one_year(model, biomass, shock, target, by_catch=True, cap=5.0):
    """Next biomass, F and removal."""
    given_values = [np.array(v, dtype=float) for v in np.broadcast_arrays(biomass, shock, target)]
    filled = np.empty((3, given_values[0].size))
    logistic_year(model, *(v.ravel() for v in given_values), by_catch, cap, *filled)
    return filled.reshape(3, *given_values[0].shape)
