"""The slow twin of the production estimators. It shares no code with the package."""

import math

import numpy as np

from tests.twins.fitting import Twin, prior_penalty


class NaiveProduction(Twin):
    def __init__(self, assumptions, data, shape):
        super().__init__(assumptions, data)
        self.shape = shape
        self.depletion = getattr(assumptions.production, "initial_depletion", "free")

    def biomass(self, point):
        rate, capacity, *rest = np.exp(point)
        biomass = [self.depletion * capacity if isinstance(self.depletion, float) else rest.pop(0)]
        shape = rest[0] if self.shape is None else self.shape
        for catch in self.data.catch[0]:
            now = biomass[-1]
            room = (
                -math.log(now / capacity) if shape == 0 else (1 - (now / capacity) ** shape) / shape
            )
            biomass.append(now + rate * now * room - catch)
            if biomass[-1] <= 0:
                return None
        return np.array(biomass)

    def objective(self, point):
        design, biomass, total = self.data.design, self.biomass(point), 0.0
        if biomass is None:
            return math.inf
        for name, index in self.assumptions.indices.items():
            own = design.index == name
            year, time = design.year[own] - self.data.years[0], np.nan_to_num(design.time[own])
            predicted = biomass[year] ** (1 - time) * biomass[year + 1] ** time
            residuals = self.data.log_values[0, own] - np.log(predicted) - self.log_q(name, point)
            sigma = np.nan_to_num(design.sigma[own], nan=np.sqrt(np.mean(residuals**2)))
            density = np.log(sigma * math.sqrt(2 * math.pi)) + (residuals / sigma) ** 2 / 2
            total += index.weight * density.sum()
        if not isinstance(self.depletion, float | str):
            total += prior_penalty(self.depletion, point[2] - point[1], constants=True)
        return total + self.catchability_penalty(point, constants=True)

    def quantities(self, point):
        return self.biomass(point)[None, :-1]
