"""The quota rule of MacCall (1980), equation 26.

Q(B) = min(maximum, slope (B - cutoff))  if B > cutoff,  and otherwise maintenance.
"""

from dataclasses import dataclass

import numpy as np

from simtest.engine.arrays import Bools, Floats


@dataclass(frozen=True)
class QuotaRule:
    """A cutoff of +inf keeps the fishery closed; one of -inf keeps the quota at its maximum."""

    slope: float
    cutoff: float
    maximum: float
    maintenance: float

    def quota(self, biomass: Floats) -> Floats:
        """The catch allowed at each spawning biomass; NaN where that is NaN."""
        excess = np.maximum(biomass - self.cutoff, 0.0)
        when_open = np.minimum(self.slope * excess, self.maximum)
        return np.where(self.closed(biomass), self.maintenance, when_open)

    def closed(self, biomass: Floats) -> Bools:
        """Whether only the maintenance catch is allowed."""
        return np.asarray(biomass <= self.cutoff)
