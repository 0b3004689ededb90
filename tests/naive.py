"""Slow, obvious twins of the compiled models. They share no code with the package."""

import math

import numpy as np
from scipy.optimize import brentq, minimize


def catch_share(fishing, loss):
    total = fishing + loss
    return fishing if total == 0 else fishing * -math.expm1(-total) / total


def solve_fishing(share, loss):
    """The least F that takes this share of the biomass; NaN if none up to 20 does."""
    if share == 0:
        return 0.0
    low, high = 0.0, min(share, 0.5)
    while catch_share(high, loss) < share:
        if high == 20:
            return math.nan
        low, high = high, min(1.3 * high, 20)
    return brentq(lambda f: catch_share(f, loss) - share, low, high, xtol=1e-300, rtol=1e-15)


def jacobian(function, point, step=1e-5):
    """Central differences, with the parameters along the last axis."""
    shifts = step * np.eye(len(point))
    columns = [(function(point + shift) - function(point - shift)) / (2 * step) for shift in shifts]
    return np.moveaxis(np.array(columns), 0, -1)


def hessian(function, point, step=3e-4):
    size, shifts = len(point), step * np.eye(len(point))
    matrix = np.empty((size, size))
    for i in range(size):
        for j in range(i + 1):
            both, across = shifts[i] + shifts[j], shifts[i] - shifts[j]
            rise = function(point + both) + function(point - both)
            rise -= function(point + across) + function(point - across)
            matrix[i, j] = matrix[j, i] = rise / (4 * step**2)
    return matrix


class Twin:
    """Parameters are in the order of the package's `parameter_names`."""

    def __init__(self, assumptions, data):
        self.assumptions, self.data = assumptions, data
        self.free = sorted(
            name
            for name in set(data.design.index)
            if assumptions.indices[name].catchability is None
        )

    def log_q(self, index, point):
        if index in self.free:
            return point[len(point) - len(self.free) + self.free.index(index)]
        return math.log(self.assumptions.indices[index].catchability)

    def fit(self, start):
        def bounded(point):
            value = self.objective(point)
            return value if math.isfinite(value) else 1e12

        return minimize(bounded, start, method="BFGS", options={"gtol": 1e-5})

    def standard_errors(self, point):
        """By the delta method, [quantity, year]."""
        slopes = jacobian(self.quantities, point)
        covariance = np.linalg.inv(hessian(self.objective, point))
        return np.sqrt(np.einsum("qyi,ij,qyj->qy", slopes, covariance, slopes))


class NaiveSmpar(Twin):
    def entry(self, entry, year, point):
        if not isinstance(entry, str):
            return entry
        if entry in self.assumptions.estimated:
            logit = point[1 + len(self.data.years) + list(self.assumptions.estimated).index(entry)]
            return 1 / (1 + math.exp(-logit))
        if entry not in self.assumptions.curves:
            return self.data.covariates[entry][0, year]
        curve = self.assumptions.curves[entry]
        covariate = self.data.covariates[curve.covariate][0, year]
        value = 1 / (1 + math.exp(-curve.intercept - curve.slope * covariate))
        if curve.at_most:
            value = min(value, self.entry(curve.at_most, year, point))
        return curve.scale * value

    def population(self, point):
        """Biomass at age, F and Z, by year."""
        biology = self.assumptions.biology
        loss, older = biology.natural_mortality - biology.growth, len(biology.maturity) - 1
        shares = biology.initial_shares
        if shares is None:
            shares = [math.exp(-loss * age) for age in range(older)]
            shares[-1] /= 1 - math.exp(-loss)
            shares = [share / sum(shares) for share in shares]
        fixed = biology.initial_fixed or [0] * older
        ages = [share * math.exp(point[0]) + f for share, f in zip(shares, fixed, strict=True)]
        years = []
        for year, catch in enumerate(self.data.catch[0]):
            ages = [math.exp(point[1 + year]), *ages]
            fishing = solve_fishing(catch / sum(ages), loss)
            years.append((ages, fishing, fishing + loss))
            if math.isnan(fishing):
                return None
            alive = [biomass * math.exp(-fishing - loss) for biomass in ages]
            ages = [*alive[:-2], alive[-2] + alive[-1]]
        return years

    def seen(self, entries, year, time, population, point):
        ages, _, total_loss = population[year]
        level = sum(self.entry(e, year, point) * b for e, b in zip(entries, ages, strict=True))
        return level * math.exp(-time * total_loss)

    def log_predicted(self, point, population=None):
        biology, design = self.assumptions.biology, self.data.design
        population, logs = population or self.population(point), []
        for index, year, time in zip(design.index, design.year, design.time, strict=True):
            entries = self.assumptions.indices[index].selectivity
            entries = biology.maturity if entries == "maturity" else entries
            time = biology.spawning_time if math.isnan(time) else time
            level = self.seen(entries, year - self.data.years[0], time, population, point)
            logs.append(self.log_q(index, point) + math.log(level))
        return np.array(logs)

    def objective(self, point):
        biology, design = self.assumptions.biology, self.data.design
        if np.abs(point).max() > 200 or (population := self.population(point)) is None:
            return math.inf
        residuals = (self.data.log_values[0] - self.log_predicted(point, population)) / design.sigma
        weights = [self.assumptions.indices[index].weight for index in design.index]
        recruitment = point[1 : 1 + len(self.data.years)]
        penalty = np.sum(((recruitment - recruitment.mean()) / biology.recruitment_sigma) ** 2)
        return (np.sum(weights * residuals**2) + biology.recruitment_weight * penalty) / 2

    def quantities(self, point):
        """Biomass, spawning biomass, recruitment and F, by year."""
        biology, population = self.assumptions.biology, self.population(point)
        counted = [age >= biology.biomass_from_age for age in range(len(biology.maturity))]
        return np.transpose(
            [
                (
                    self.seen(counted, year, biology.spawning_time, population, point),
                    self.seen(biology.maturity, year, biology.spawning_time, population, point),
                    ages[0],
                    fishing,
                )
                for year, (ages, fishing, _) in enumerate(population)
            ]
        )


class NaiveProduction(Twin):
    def __init__(self, assumptions, data, shape):
        super().__init__(assumptions, data)
        self.shape = shape

    def biomass(self, point):
        rate, capacity, *biomass = np.exp(point[:3])
        shape = math.exp(point[3]) if self.shape is None else self.shape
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
        return total

    def quantities(self, point):
        return self.biomass(point)[None, :-1]
