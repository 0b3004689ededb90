"""The surplus production truth of docs/methods.md and docs/scenario-files.md."""

import math
from collections import defaultdict

from tests.twins.management import in_turn


class Production:
    """`stock` is a stock file, and `parameters` its fit. It starts with its own years lived.

    `shocks` multiply what each year leaves. It does not follow a stock that a year wipes out.
    """

    def __init__(self, stock, parameters, catches, model, shocks=None):
        self.stock, self.parameters, self.shocks = stock, parameters, shocks or {}
        self.shape = {"schaefer": 1, "fox": 0}.get(model["model"], model.get("shape"))
        if self.shape is None:
            self.shape = math.exp(parameters["ln_shape"])
        past = sorted(catches)
        fitted = math.exp(parameters["ln_initial_biomass"])
        self.truth, self.start = defaultdict(dict), {past[0]: fitted}
        from_year = model.get("from_year", past[0])
        for year in past:
            fishing = model.get("fishing_mortality", "fitted")
            if year < from_year or fishing == "fitted":
                self.live(year, catches[year] / fitted)
            else:
                self.live(year, in_turn(fishing, year - from_year))
            fitted = self.grown(fitted) - catches[year]

    def grown(self, biomass):
        rate, capacity = math.exp(self.parameters["ln_r"]), math.exp(self.parameters["ln_K"])
        if self.shape == 0:
            return biomass + rate * biomass * math.log(capacity / biomass)
        return biomass + rate / self.shape * biomass * (1 - (biomass / capacity) ** self.shape)

    def fishing_for(self, year, removal, cap):
        return min(removal / self.start[year], cap)

    def live(self, year, fishing):
        biomass = self.start[year]
        self.start[year + 1] = (self.grown(biomass) - fishing * biomass) * self.shocks.get(year, 1)
        self.truth["biomass"][year] = self.truth["spawning_biomass"][year] = biomass
        self.truth["fishing_mortality"][year] = fishing
        self.truth["removal"][year] = fishing * biomass

    def known_biomass(self, year, lag):
        return self.start[year - 1 - lag]

    def index(self, name, year):
        survey = self.stock["indices"][name]
        catchability = survey.get("catchability") or math.exp(self.parameters[f"ln_q_{name}"])
        time = survey.get("time", 0)
        return catchability * self.start[year] ** (1 - time) * self.start[year + 1] ** time
