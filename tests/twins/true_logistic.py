"""MacCall's truth, with the equation numbers of docs/markov.md."""

import math
from collections import defaultdict

from scipy.optimize import brentq


class Logistic:
    """`surveys` is the scenario's `observation.indices`, and `shocks` are exp(sigma z)."""

    def __init__(self, model, surveys, shocks=None):
        self.model, self.surveys, self.shocks = model, surveys, shocks or {}
        self.truth = defaultdict(dict)
        self.start = {1: model.get("initial_biomass", model["capacity"])}

    def grown(self, biomass):
        capacity, rate = self.model["capacity"], self.model["growth_rate"]
        return 1 / (1 / capacity + (1 / biomass - 1 / capacity) * math.exp(-rate))  # (3)

    def fished(self, year, fishing):
        """Next year's biomass, and the catch."""
        biomass, loss = self.start[year], self.model["loss_rate"]
        phi, omega, tau = (
            self.model.get(f"prespawner_{key}", 0) for key in ("availability", "weight", "time")
        )

        def caught(rate, time):
            return rate / (rate + loss) * (1 - math.exp(-(rate + loss) * time))

        recruits = self.shocks.get(year, 1) * self.grown(biomass) - biomass * math.exp(
            -loss
        )  # (25)
        left = biomass * math.exp(-fishing - loss) + recruits * math.exp(-phi * fishing * tau)
        young = omega * recruits * math.exp(loss * tau) * caught(phi * fishing, tau)
        return max(self.model["floor"], left), biomass * caught(fishing, 1) + young  # (28), (27)

    def fishing_for(self, year, removal, cap):
        if self.fished(year, cap)[1] <= removal:
            return cap
        return brentq(lambda f: self.fished(year, f)[1] - removal, 0, cap, xtol=1e-15)

    def live(self, year, fishing):
        self.start[year + 1], self.truth["removal"][year] = self.fished(year, fishing)
        self.truth["biomass"][year] = self.truth["spawning_biomass"][year] = self.start[year]
        self.truth["fishing_mortality"][year] = fishing

    def known_biomass(self, year, lag):
        return self.start[max(year - lag, 1)]

    def index(self, name, year):
        return self.surveys[name].get("catchability", 1) * self.start[year]
