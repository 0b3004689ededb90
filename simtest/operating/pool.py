"""What the operating models with one pool of biomass share."""

from collections.abc import Mapping

import numpy as np

from simtest.data.quantities import Quantity
from simtest.dynamics.forecast.outlook import Outlook, StandingOutlook
from simtest.engine.arrays import Floats, Ints


class Pool:
    """Biomass at the start of each year, which is also the spawning biomass."""

    def __init__(self, years: Ints, rows: int, initial: Floats | float) -> None:
        self.years = years
        self.covariates: Mapping[str, Floats] = {}
        # Years first, so that each is one run of memory for a kernel.
        self._biomass = np.empty((len(years) + 1, rows))
        self._biomass[:] = initial
        self._fishing, self._removal = np.zeros((2, len(years), rows))
        self.fishing, self.removal = self._fishing.T, self._removal.T
        self.biomass = self._biomass.T  # with one more year, which `fish` fills from the last

    def spawning_biomass(self, year: int) -> Floats:
        return np.asarray(self._biomass[year])

    def outlook(self, year: int) -> Outlook:
        """With no dynamics; a model that has some gives its own."""
        biomass = self._biomass[year].copy()
        return StandingOutlook(biomass, biomass)

    def measure(self, quantity: Quantity) -> Floats:
        if quantity.time is None:
            return self._fishing.T
        before, after = self._biomass[:-1].T, self._biomass[1:].T
        return before if quantity.time == 0 else before * (after / before) ** quantity.time

    def log_biomass(self, years: Ints, times: Floats) -> Floats:
        """At any time of year, with geometric change within it."""
        before, after = np.log(self._biomass[years]).T, np.log(self._biomass[years + 1]).T
        return np.asarray(before + np.nan_to_num(times) * (after - before))
