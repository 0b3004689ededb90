"""The catch-at-age model in plain loops, from its page in the manual. Parameters go by name."""

import math

import numpy as np

from tests.twins.fitting import jacobian


def by_year(values, year, ages):
    if hasattr(values, "rows"):
        return np.array(values.rows[year - values.first_year])
    return np.full(len(ages), values, dtype=float)


def logistic(ages, a50, log_slope):
    return 1 / (1 + np.exp(-math.exp(log_slope) * (ages - a50)))


class NaiveCatchAtAge:
    """Of the first data set. Every block must have a sample, and every index a weight."""

    def __init__(self, assumptions, data, names):
        self.at_age, self.data, self.names = assumptions.at_age, data, names
        self.fleets, self.indices = assumptions.fleets, assumptions.indices
        self.ages = np.arange(self.at_age.first_age, self.at_age.last_age + 1)
        self.years = data.years.tolist()

    def table(self, key, year):
        return by_year(getattr(self.at_age, key), year, self.ages)

    def selectivity(self, named, source, year):
        """As it is fitted, and the value that counts as full selection."""
        keys, ages = (self.fleets | self.indices)[source], self.ages
        first, last = keys.ages or (ages[0], ages[-1])
        caught = (first <= ages) & (ages <= last)
        if not isinstance(keys.selectivity, str):
            return caught * by_year(keys.selectivity or 1.0, year, ages), 1.0
        label = source
        if keys.blocks:
            label += f"_{max(y for y in [self.years[0], *keys.blocks] if y <= year)}"
        if keys.selectivity == "by_age":
            sampled = self.data.compositions[source].ages
            oldest = min(keys.flat_from or last - 1, sampled[-1])
            groups = [min(max(age, first, sampled[0]), oldest) for age in ages]
            curve = np.exp([named.get(f"ln_selectivity_{label}_age_{g}", 0.0) for g in groups])
        else:
            curve = logistic(ages, named[f"a50_{label}"], named[f"ln_slope_{label}"])
        if keys.selectivity == "logistic":
            return caught * curve, 1.0
        if keys.selectivity == "dome":
            limb = named[f"falling_a50_{label}"], named[f"ln_falling_slope_{label}"]
            curve = curve * (1 - logistic(ages, *limb))
        peak = (caught * curve).max()
        if source in self.indices and (keys.catchability is not None or keys.blocks):
            smooth = np.average(np.log(curve), weights=caught * (curve / peak) ** 40)
            return caught * curve / math.exp(smooth), 1.0
        return caught * curve, peak

    def log_fishing(self, named, fleet, year):
        return named[f"ln_F_{fleet}_{year}" if len(self.fleets) > 1 else f"ln_F_{year}"]

    def live(self, named):
        """For each year, a record of the stock."""
        lived, at_age = {}, self.at_age
        numbers = np.exp([0.0, *(named[f"ln_initial_numbers_age_{a}"] for a in self.ages[1:])])
        for at, year in enumerate(self.years):
            numbers[0] = math.exp(named[f"ln_recruitment_{year}"])
            natural = self.table("natural_mortality", year)
            natural = natural * math.exp(named.get("ln_natural_mortality_factor", 0.0))
            fishing, full = {}, 0.0
            for fleet in self.fleets:
                is_open = self.data.fleet_catch[fleet][0, at] > 0
                rate = is_open * math.exp(self.log_fishing(named, fleet, year))
                curve, peak = self.selectivity(named, fleet, year)
                fishing[fleet], full = rate * curve, full + rate * peak
            loss = natural + sum(fishing.values())
            if at_age.mean_f_ages:
                first, last = at_age.mean_f_ages
                full = (loss - natural)[(first <= self.ages) & (self.ages <= last)].mean()
            output = self.table("weight", year) * self.table("maturity", year) * at_age.female_share
            spawners = (numbers * np.exp(-at_age.spawning_time * loss) * output).sum()
            lived[year] = {"numbers": numbers, "natural": natural, "loss": loss, "full": full}
            lived[year] |= {"fishing": fishing, "output": output, "spawners": spawners}
            left = numbers * np.exp(-loss)
            numbers = np.array([0.0, *left[:-1]])
            numbers[-1] += left[-1] if at_age.plus_group else 0.0
        return lived

    def quantities(self, point):
        lived = self.live(dict(zip(self.names, point, strict=True)))
        rows = [
            (
                one["numbers"] @ self.table("weight", y),
                one["spawners"],
                one["numbers"][0],
                one["full"],
            )
            for y, one in lived.items()
        ]
        return np.array(rows).T

    def per_recruit(self, loss):
        alive = np.array([math.exp(-loss[:age].sum()) for age in range(len(loss))])
        if self.at_age.plus_group:
            alive[-1] /= 1 - math.exp(-loss[-1])
        return alive

    def terms(self, point):
        """The standardised residuals; and each sample's weighted counts and expected shares."""
        named = dict(zip(self.names, point, strict=True))
        lived, residuals, fish = self.live(named), [], {}
        for name, fleet in self.fleets.items():
            sigma = math.sqrt(math.log(1 + fleet.cv**2))
            for catch, (year, one) in zip(
                self.data.fleet_catch[name][0], lived.items(), strict=True
            ):
                mean = one["numbers"] * (1 - np.exp(-one["loss"])) / one["loss"]
                fish[name, year] = mean * self.selectivity(named, name, year)[0]
                weight = by_year(fleet.weight or self.at_age.weight, year, self.ages)
                if catch > 0:
                    residuals.append(math.log(mean * one["fishing"][name] @ weight / catch) / sigma)
                else:
                    residuals.append((self.log_fishing(named, name, year) - math.log(1e-9)) / sigma)
        for name, index in self.indices.items():
            time = self.at_age.spawning_time if index.measures == "spawners" else index.time
            for year, one in lived.items():
                alive = one["numbers"] * np.exp(-time * one["loss"])
                fish[name, year] = alive * self.selectivity(named, name, year)[0]
        design = self.data.design
        for at, (name, year) in enumerate(zip(design.index, design.year, strict=True)):
            index = self.indices[name]
            weights = {"numbers": 1.0, "spawners": lived[year]["output"]}
            seen = (
                fish[name, year] * weights.get(index.measures, self.table("weight", year))
            ).sum()
            log_q = (
                named[f"ln_q_{name}"] if f"ln_q_{name}" in named else math.log(index.catchability)
            )
            miss = log_q + math.log(seen) - self.data.log_values[0, at]
            residuals.append(miss * math.sqrt(index.weight) / design.sigma[at])
        samples = []
        for name, own in self.data.compositions.items():
            weight = (self.fleets | self.indices)[name].composition_weight or 1.0
            counted_as = np.clip(self.ages, own.ages[0], own.ages[-1])
            for year, counts in zip(own.years, own.counts[0], strict=True):
                pooled = np.array([fish[name, year][counted_as == age].sum() for age in own.ages])
                samples.append((weight * counts[pooled > 0], pooled[pooled > 0] / pooled.sum()))
        residuals += self.recruitment(named, lived) + self.priors(named)
        return np.array(residuals), samples

    def recruitment(self, named, lived):
        at_age, first = self.at_age, lived[self.years[0]]
        curve, level = at_age.recruitment, math.exp(named["ln_unfished_recruits"])
        h = math.exp(named["ln_steepness"]) if "ln_steepness" in named else curve.steepness
        alive = self.per_recruit(first["natural"]) * np.exp(
            -at_age.spawning_time * first["natural"]
        )
        unfished, found = level * alive @ first["output"], []
        for year, one in lived.items():
            expected = level
            if curve.model == "beverton_holt" and year - at_age.first_age in lived:
                parents = lived[year - at_age.first_age]["spawners"]
                expected *= 4 * h * parents / ((1 - h) * unfished + (5 * h - 1) * parents)
            elif curve.model == "beverton_holt" and at_age.initial_numbers == "free":
                continue
            found.append(math.log(one["numbers"][0] / expected) / curve.sigma)
        if at_age.initial_numbers != "free":
            is_unfished = at_age.initial_numbers == "unfished"
            steady = level * self.per_recruit(first["natural" if is_unfished else "loss"])
            sigma = 0.001 if is_unfished else curve.sigma
            found += list(np.log(first["numbers"] / steady)[1:] / sigma)
        return found

    def priors(self, named):
        stated = {f"ln_q_{name}": index.catchability for name, index in self.indices.items()}
        stated["ln_steepness"], found = self.at_age.recruitment.steepness, []
        for name, value in named.items():
            source = next((s for s in self.fleets | self.indices if f"_{s}" in name), None)
            keys = (self.fleets | self.indices).get(source)
            first, last = (keys and keys.ages) or self.ages[[0, -1]]
            limits = (-math.inf, math.inf)
            if hasattr(stated.get(name), "median"):
                found.append((value - math.log(stated[name].median)) / stated[name].sigma)
            if name == "ln_natural_mortality_factor":
                found.append(value / self.at_age.natural_mortality_sigma)
            elif name == "ln_steepness":
                found.append((value - np.clip(value, math.log(0.22), math.log(0.99))) * 1e5**0.5)
            elif name.startswith("ln_selectivity_"):
                found.append(value / 2.5)
            elif name.startswith("ln_falling_slope_"):
                found.append((value + 0.5) / 1.5)
            elif name.startswith("falling_a50_"):
                found.append((value - last) / ((last - first + 1) / 2))
                limits = (first, math.inf)
            elif name.startswith("a50_"):
                limits = (first - 2, last + 2)
            if "slope_" in name:
                limits = (math.log(0.05), math.log(8))
            found.append(5 * (value - np.clip(value, *limits)))
        return found

    def objective(self, point):
        residuals, samples = self.terms(point)
        total = (residuals**2).sum() / 2
        for counts, shares in samples:
            pairs = zip(counts, shares, strict=True)
            total += sum(n * math.log(n / (counts.sum() * p)) for n, p in pairs if n > 0)
        return total

    def information(self, point):
        """A sample of m fish has that of residuals of 2 sqrt(m p)."""

        def stabilised(at):
            residuals, samples = self.terms(at)
            return np.concatenate([residuals, *(2 * np.sqrt(n.sum() * p) for n, p in samples)])

        slopes = jacobian(stabilised, point)
        return slopes.T @ slopes
