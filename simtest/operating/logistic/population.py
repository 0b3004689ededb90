"""MacCall's model as the true population."""

from collections.abc import Mapping

import numpy as np

from simtest.dynamics.forecast.logistic import LogisticOutlook
from simtest.dynamics.logistic import logistic_year
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws
from simtest.operating.logistic.spec import LogisticModel
from simtest.operating.pool import Pool


class LogisticPopulation(Pool):
    """See `Population`. As in the Markov chain, a year's biomass sets that year's quota."""

    quota_delay = 0

    def __init__(
        self, model: LogisticModel, catchability: Mapping[str, float], years: Ints, draws: Draws
    ) -> None:
        super().__init__(years, len(draws), model.start())
        self._parameters, self._catchability = model.parameters(), catchability
        self._shocks = np.ascontiguousarray(draws.normal("process", int(years[0]), len(years)).T)

    def fish(self, year: int, target: Floats, by_catch: bool, limit: float) -> None:
        biomass = self._biomass[year]
        filled = self._biomass[year + 1], self._fishing[year], self._removal[year]
        target = np.full(len(biomass), target)
        logistic_year(
            self._parameters, biomass, self._shocks[year], target, by_catch, limit, *filled
        )

    def outlook(self, year: int) -> LogisticOutlook:
        return LogisticOutlook(self._parameters, self._biomass[year].copy())

    def log_index(self, index: str, years: Ints, times: Floats) -> Floats:
        return np.asarray(np.log(self._catchability[index] * self._biomass[years]).T)
