"""What the state-space model assumes where a stock file is silent."""

import numpy as np

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.priors import LognormalPrior, ProductionAssumptions, Setting
from simtest.engine.arrays import Floats
from simtest.estimators.production.settings import Treatment
from simtest.estimators.search import typical_log_biomass
from simtest.files.spec import Problems

# At the default r, this K makes the MSY about two thirds of the largest catch.
_CATCHES_IN_CAPACITY, _CAPACITY_SIGMA = 10.0, 1.5
USUAL_OBSERVATION_SIGMA = 0.15
_DEFAULTS: dict[str, Setting] = {
    "r": LognormalPrior(median=0.25, sigma=0.75),
    "initial_depletion": LognormalPrior(median=0.8, sigma=0.3),
    "shape": 1.0,
    "process_sigma": LognormalPrior(median=0.1, sigma=0.7),
    "observation_sigma": LognormalPrior(median=USUAL_OBSERVATION_SIGMA, sigma=0.7),
}
KEYS = ("r", "K", "initial_depletion", "shape", "process_sigma", "observation_sigma")


def default_log_capacity(assumptions: Assumptions, data: DataSets) -> Floats:
    """The log median of K's default prior, for each data set."""
    largest = np.broadcast_to(data.catch.max(axis=1), len(data))
    with np.errstate(divide="ignore"):
        from_catches = np.log(_CATCHES_IN_CAPACITY * largest)
    if largest.all():
        return np.asarray(from_catches)
    return np.where(largest > 0, from_catches, typical_log_biomass(assumptions, data))


def treatments(assumptions: Assumptions, data: DataSets) -> list[Treatment]:
    """Each of KEYS, as stated or by default. K's default is that of the first data set."""
    stated = assumptions.production or ProductionAssumptions()
    median = float(np.exp(default_log_capacity(assumptions, data.rows(slice(1)))[0]))
    defaults = _DEFAULTS | {
        "K": LognormalPrior.model_construct(median=median, sigma=_CAPACITY_SIGMA)
    }
    given = {key: getattr(stated, key) for key in KEYS}
    return [
        Treatment(key, defaults[key] if setting is None else setting, setting is None)
        for key, setting in given.items()
    ]


def exact_indices(assumptions: Assumptions, data: DataSets) -> Problems:
    """Indices in the fit that would have no error at all."""
    shared = (assumptions.production or ProductionAssumptions()).observation_sigma
    for name, index in assumptions.indices.items():
        sigma = shared if index.observation_sigma is None else index.observation_sigma
        lacks_cvs = np.isnan(data.design.sigma[data.design.index == name]).any()
        if sigma == 0 and lacks_cvs and index.weight > 0:
            problem = f"it is 0, and {name} has no CVs, so that index would have no error at all."
            yield "observation_sigma", f"{problem} Give it a `cv`, or this a larger value."
