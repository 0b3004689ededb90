"""The forecast of biomass at age, for SMPAR and for its truth."""

from dataclasses import dataclass, replace

import numpy as np

from simtest.dynamics.age_structure import AgeHistory, age_year
from simtest.dynamics.forecast.outlook import HIGHEST_F, ForecastYear, Outlook
from simtest.dynamics.numbers_at_age.curve import CurveShape, share_of_height
from simtest.engine.arrays import Floats, kernel_floats


@dataclass(frozen=True)
class BiomassAtAgeOutlook(Outlook):
    """A year's recruits are `height` times the curve at the spawning biomass of the year before."""

    older: Floats  # [row, age from 1]
    height: Floats
    natural_loss: float  # M - G
    selectivity: Floats  # [age]
    maturity: Floats  # [row, age]
    spawning_time: float
    shape: CurveShape = CurveShape()  # noqa: RUF009
    parents: Floats | float = 1.0

    def fished(self, target: Floats, by_catch: bool) -> ForecastYear:
        rows, ages = len(target), len(self.selectivity)
        history = AgeHistory(
            np.zeros((rows, 2, ages)), np.empty((rows, 1, ages)), *np.empty((2, rows, 1))
        )
        start = history.biomass[:, 0]
        start[:, 0], start[:, 1:] = self._recruits(), self.older
        loss, selectivity = np.full(rows, self.natural_loss), kernel_floats(self.selectivity)
        age_year(history, 0, selectivity, loss, kernel_floats(target), by_catch, HIGHEST_F)
        spawners = _total(self.maturity * start * np.exp(-self.spawning_time * history.loss[:, 0]))
        following = replace(self, older=history.biomass[:, 1, 1:], parents=spawners)
        return ForecastYear(history.fishing[:, 0], history.removal[:, 0], spawners, following)

    def mature(self) -> Floats:
        return self.maturity[:, 0] * self._recruits() + _total(self.maturity[:, 1:] * self.older)

    def _recruits(self) -> Floats:
        return np.asarray(self.height * share_of_height(self.shape, self.parents))


def _total(by_age: Floats) -> Floats:
    return np.asarray(sum(by_age.T))
