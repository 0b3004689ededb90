"""The slow twin of the logistic curve's fit. It shares no code with the package."""

import math

import numpy as np

from tests.twins.fitting import Twin


class NaiveLogistic(Twin):
    """For surveys at the start of the year."""

    def residuals(self, point):
        capacity, rate, *biomass = np.exp(point[:3])
        for catch in self.data.catch[0]:
            odds = (capacity / biomass[-1] - 1) * math.exp(-rate)
            biomass.append(max(capacity / (1 + odds) - catch, 1e-300))
        design = self.data.design
        log_q = [self.log_q(index, point) for index in design.index]
        predicted = np.log(biomass)[design.year - self.data.years[0]] + log_q
        weights = [self.assumptions.indices[index].weight for index in design.index]
        return np.sqrt(weights) * (self.data.log_values[0] - predicted)

    def objective(self, point):
        squares = self.residuals(point) ** 2
        return len(squares) / 2 * math.log(squares.mean()) + self.catchability_penalty(point)
