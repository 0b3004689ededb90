"""The forecast of MacCall's model: its median course."""

from dataclasses import dataclass, replace

import numpy as np

from simtest.dynamics.forecast.outlook import HIGHEST_F, ForecastYear, Outlook
from simtest.dynamics.logistic import LogisticParameters, logistic_year
from simtest.engine.arrays import Floats, kernel_floats


@dataclass(frozen=True)
class LogisticOutlook(Outlook):
    """`biomass` has a row for each replicate."""

    parameters: LogisticParameters
    biomass: Floats

    def fished(self, target: Floats, by_catch: bool) -> ForecastYear:
        shock, left, fishing, catch = np.zeros((4, len(target)))
        biomass, target = kernel_floats(self.biomass), kernel_floats(target)
        logistic_year(
            self.parameters, biomass, shock, target, by_catch, HIGHEST_F, left, fishing, catch
        )
        return ForecastYear(fishing, catch, self.biomass, replace(self, biomass=left))

    def mature(self) -> Floats:
        return self.biomass
