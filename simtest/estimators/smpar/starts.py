"""SMPAR's starting values, from the catches and the observations alone."""

from collections.abc import Sequence

import numpy as np

from simtest.engine.arrays import Floats
from simtest.estimators.search import typical_log_biomass
from simtest.estimators.smpar.layout import used_logits
from simtest.inputs.stock import DataSets
from simtest.inputs.stock_spec import Assumptions

# For each attempt: a factor on the usual recruitment, the least recruitment per unit of the same
# year's catch (above 1, so that every catch can be taken), and the size of a fixed ripple.
_ATTEMPTS = (
    (1.0, 1.3, 0.0),
    (0.3, 1.1, 0.0),
    (3.0, 2.0, 0.0),
    (1.0, 1.5, 0.7),
    (0.1, 1.5, -0.7),
    (10.0, 4.0, 0.5),
    (0.02, 1.2, 0.3),
    (100.0, 20.0, 0.0),
)
# The attempts that follow the first, in rounds.
RESTARTS = ((1, 2), (3, 4, 5, 6, 7))
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def starting_values(
    assumptions: Assumptions, data: DataSets, unknowns: int, attempts: Sequence[int]
) -> Floats:
    """[attempt, data set, unknown]. Catchabilities need no start: the kernels solve for them."""
    assert assumptions.biology is not None
    years = len(data.years)
    loss = assumptions.biology.natural_mortality - assumptions.biology.growth
    log_biomass = typical_log_biomass(assumptions, data)
    log_recruitment = log_biomass + np.log(np.expm1(max(loss, 0.1)))
    log_catch = np.log(np.maximum(data.catch, 1e-300))
    starts = np.zeros((len(attempts), len(data), unknowns))
    for start, attempt in zip(starts, attempts, strict=True):
        factor, margin, ripple = _ATTEMPTS[attempt]
        wave = np.log(factor) + ripple * np.sin(_GOLDEN_ANGLE * attempt * np.arange(years))
        start[:, 0] = log_biomass + np.log(factor)
        start[:, 1 : 1 + years] = np.maximum(
            log_recruitment[:, None] + wave, log_catch + np.log(margin)
        )
    for at, name in enumerate(used_logits(assumptions, data), start=1 + years):
        share = assumptions.estimated[name].start
        starts[:, :, at] = np.log(share / (1 - share))
    return starts
