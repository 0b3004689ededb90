"""Lognormal priors, as terms of an objective: half of ((ln value - ln median) / sigma)^2."""

from typing import NamedTuple

import numpy as np

from simtest.data.assumptions import LognormalPrior
from simtest.data.data_sets import DataSets
from simtest.engine.arrays import Floats


class PriorTerm(NamedTuple):
    """A prior on one parameter, or on its ratio to another."""

    name: str  # such as `q_EPI`
    prior: LognormalPrior
    parameter: int
    over: int | None = None

    def log_value(self, parameters: Floats) -> Floats:
        """The log of what the prior is on, for each row of parameters."""
        above = parameters[:, self.parameter]
        return above if self.over is None else above - parameters[:, self.over]

    def log_median(self, data: DataSets) -> Floats:
        """For each data set: the stated median, unless a bootstrap has redrawn it."""
        return data.log_medians.get(self.name, np.full(len(data), np.log(self.prior.median)))
