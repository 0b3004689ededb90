"""The slow twin of SMPAR. It shares no code with the package."""

import math

import numpy as np
from scipy.optimize import brentq

from tests.twins.fitting import Twin


def catch_share(fishing, loss):
    total = fishing + loss
    return fishing if total == 0 else fishing * (-math.expm1(-total) / total)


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
        squares = np.sum(weights * residuals**2) + biology.recruitment_weight * penalty
        return squares / 2 + self.catchability_penalty(point)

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
