"""Forecasts and the rules on them, for one stock of biomass at age, in the plainest way."""

import math

from scipy.optimize import brentq


class Stock:
    """Biomass at age at the start of a year. Each later year gets the same recruits."""

    def __init__(self, biomass, recruits, loss, maturity, time):
        self.biomass, self.recruits, self.loss = list(biomass), recruits, loss
        self.maturity, self.time = maturity, time

    def catch(self, fishing):
        total = fishing + self.loss
        return sum(self.biomass) * fishing / total * (1 - math.exp(-total))

    def fishing(self, catch):
        return brentq(lambda fishing: self.catch(fishing) - catch, 0, 10, xtol=1e-14)

    def mature(self):
        return sum(b * m for b, m in zip(self.biomass, self.maturity, strict=True))

    def spawners(self, fishing):
        return self.mature() * math.exp(-self.time * (fishing + self.loss))

    def after(self, fishing):
        left = [biomass * math.exp(-fishing - self.loss) for biomass in self.biomass]
        aged = [self.recruits, *left[:-2], left[-2] + left[-1]]
        return Stock(aged, self.recruits, self.loss, self.maturity, self.time)


def ices(stock, target, trigger):
    return stock.catch(target * min(1, stock.mature() / trigger))


def ices_at_spawning(stock, target, trigger):
    def excess(fishing):
        return target * min(1, stock.spawners(fishing) / trigger) - fishing

    return stock.catch(brentq(excess, 0, target + 1, xtol=1e-14))


def escapement(stock, wanted, cap):
    def excess(fishing):
        return stock.after(fishing).spawners(0) - wanted

    if excess(0) <= 0:
        return 0.0
    return stock.catch(cap if excess(cap) >= 0 else brentq(excess, 0, cap, xtol=1e-14))


def forty_ten(stock, target, unfished, buffer):
    acceptable = stock.catch(target) * buffer

    def allowed(quota):
        depletion = stock.spawners(stock.fishing(quota)) / unfished
        if depletion <= 0.1:
            return 0.0
        return acceptable * (1 if depletion >= 0.4 else 0.4 / depletion * (depletion - 0.1) / 0.3)

    return brentq(lambda quota: allowed(quota) - quota, 0, acceptable, xtol=1e-13)


def solved_slope(stock, slope, cutoff):
    def excess(fishing):
        return slope * max(stock.spawners(fishing) - cutoff, 0) - stock.catch(fishing)

    return stock.catch(brentq(excess, 0, 10, xtol=1e-14))
