"""The biomass-at-age truth of docs/methods.md and docs/scenario-files.md."""

import math
from collections import defaultdict
from statistics import fmean

from scipy.optimize import brentq

from tests.twins.management import in_turn

CURVES = {
    "hockey_stick": lambda ratio: min(ratio, 1),
    "beverton_holt": lambda ratio: ratio / (1 + ratio),
    "ricker": lambda ratio: ratio * math.exp(-ratio),
}


class BiomassAtAge:
    """`stock` is a stock file, and `parameters` its fit. It starts with its own years lived.

    `deviations` are those of log recruitment. `losses` stand in for M - G where that is random.
    """

    def __init__(
        self,
        stock,
        parameters,
        catches,
        covariates,
        model=None,
        future_recruitment=None,
        deviations=None,
        losses=None,
    ):
        self.stock, self.biology, self.parameters = stock, stock["biology"], parameters
        self.covariates, self.model, self.past = covariates, model or {}, sorted(catches)
        self.future_recruitment = future_recruitment
        self.deviations, self.losses = deviations or {}, losses or {}
        self.from_year = self.model.get("from_year", self.past[0])
        self.truth, self.at_age, self.total_loss = defaultdict(dict), {}, {}
        self.older = self.first_ages()
        if model is None:
            for year in self.past:
                self.live(year, self.fishing_for(year, catches[year], 20))
            return
        self.fitted = BiomassAtAge(stock, parameters, catches, covariates).truth
        for year in self.past:
            fishing = model.get("fishing_mortality", "fitted")
            if year < self.from_year or fishing == "fitted":
                self.live(year, self.fitted["fishing_mortality"][year])
            else:
                self.live(year, in_turn(fishing, year - self.from_year))

    def first_ages(self):
        count = len(self.biology["maturity"]) - 1
        shares = self.biology.get("initial_shares")
        if shares is None:
            survival = math.exp(self.biology["growth"] - self.biology["natural_mortality"])
            shares = [(1 - survival) * survival**age for age in range(count - 1)]
            shares.append(1 - sum(shares))
        fixed = self.biology.get("initial_fixed", [0] * count)
        total = math.exp(self.parameters["ln_initial_biomass"])
        return [share * total + extra for share, extra in zip(shares, fixed, strict=True)]

    def rate(self, name, year):
        if year < self.from_year or name not in self.model:
            return self.biology[name]
        given = self.model[name]
        if not isinstance(given, dict):
            return given
        change = (1 + given.get("trend", 0)) ** (year - self.from_year)
        return given.get("mean", self.biology[name]) * change

    def recruits(self, year):
        table = self.model.get("recruitment") if year >= self.from_year else None
        if year > self.past[-1]:
            own, future = table or {}, self.future_recruitment or {}
            table = future | own if self.from_year > self.past[-1] + 1 else own | future
        if table is None:
            recruits = math.exp(self.parameters[f"ln_recruitment_{year}"])
        else:
            recruits = self.median_recruits(table, year) * math.exp(self.deviations.get(year, 0))
        if year < self.from_year:
            return recruits
        multipliers = self.model.get("recruitment_multiplier", 1)
        return recruits * in_turn(multipliers, year - self.from_year)

    def median_recruits(self, table, year):
        recruits, spawners = self.fitted["recruitment"], self.fitted["spawning_biomass"]
        if table.get("model", "lognormal") == "lognormal":
            return math.exp(fmean(math.log(recruits[y]) for y in self.past))
        curve, bend = CURVES[table["model"]], table["bend"]
        log_height = fmean(
            math.log(recruits[y] / curve(spawners[y - 1] / bend)) for y in self.past[1:]
        )
        return math.exp(log_height) * curve(self.truth["spawning_biomass"][year - 1] / bend)

    def fished(self, year, fishing):
        """The biomass and Z of each age, and the catch."""
        biomass = [self.recruits(year), *self.older]
        selectivity = [1] * len(biomass)
        if year >= self.from_year:
            selectivity = self.model.get("fishery_selectivity", selectivity)
        natural = self.rate("natural_mortality", year) - self.rate("growth", year)
        natural = self.losses.get(year, natural)
        losses, catch = [], 0.0
        for present, selected in zip(biomass, selectivity, strict=True):
            loss = selected * fishing + natural
            losses.append(loss)
            catch += selected * fishing / loss * present * (1 - math.exp(-loss))
        return biomass, losses, catch

    def fishing_for(self, year, removal, cap):
        if self.fished(year, cap)[2] <= removal:
            return cap
        return brentq(lambda f: self.fished(year, f)[2] - removal, 0, cap, xtol=1e-15)

    def live(self, year, fishing):
        biomass, losses, catch = self.fished(year, fishing)
        self.at_age[year], self.total_loss[year] = biomass, losses
        *self.older, oldest = (b * math.exp(-z) for b, z in zip(biomass, losses, strict=True))
        self.older[-1] += oldest
        counted = [age >= self.biology.get("biomass_from_age", 1) for age in range(len(biomass))]
        time = self.biology["spawning_time"]
        self.truth["biomass"][year] = self.seen(counted, year, time)
        self.truth["spawning_biomass"][year] = self.seen(self.biology["maturity"], year, time)
        self.truth["recruitment"][year] = biomass[0]
        self.truth["fishing_mortality"][year] = fishing
        self.truth["removal"][year] = catch

    def known_biomass(self, year, lag):
        return self.truth["spawning_biomass"][year - 1 - lag]

    def index(self, name, year):
        survey = self.stock["indices"][name]
        entries = survey["selectivity"]
        if entries == "maturity":
            entries = self.biology["maturity"]
        catchability = survey.get("catchability") or math.exp(self.parameters[f"ln_q_{name}"])
        time = survey.get("time", self.biology["spawning_time"])
        return catchability * self.seen(entries, year, time)

    def seen(self, entries, year, time):
        ages = zip(entries, self.at_age[year], self.total_loss[year], strict=True)
        return sum(self.share(entry, year) * b * math.exp(-time * z) for entry, b, z in ages)

    def share(self, entry, year):
        """An entry of a maturity or a selectivity, as a number."""
        if not isinstance(entry, str):
            return entry
        if entry in self.stock.get("estimated", {}):
            return 1 / (1 + math.exp(-self.parameters[f"logit_{entry}"]))
        curve = self.stock["curves"][entry]
        logit = curve["intercept"] + curve["slope"] * self.covariates[curve["covariate"]][year]
        value = 1 / (1 + math.exp(-logit))
        if "at_most" in curve:
            value = min(value, self.share(curve["at_most"], year))
        return curve.get("scale", 1) * value
