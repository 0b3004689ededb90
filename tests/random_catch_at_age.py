"""A random stock with fleets, domes, blocks and gaps, whose data the twin makes."""

from dataclasses import replace

import numpy as np

from simtest.data.ages.compositions import Compositions
from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets, Design
from simtest.estimators.catch_at_age.estimator import CatchAtAge
from tests.twins.catch_at_age_fit import NaiveCatchAtAge

YEARS = np.arange(2001, 2013)


def random_case(seed, *, fleets=2, **at_age):
    """Its estimator, one data set, and the twin. `at_age` has keys that are not left to chance."""
    random = np.random.default_rng(seed)
    assumptions = _assumptions(random, fleets, at_age)
    blank = _design(random, assumptions)
    estimator = CatchAtAge(assumptions)
    names = estimator.parameter_names(blank)
    point = estimator.first_guesses(blank)[0]
    for at, name in enumerate(names):
        centre = {"ln_F": np.log(0.2), "ln_q": 0.0}.get(name[:4], point[at])
        is_steady = name.startswith(("ln_steepness", "ln_unfished", "ln_initial"))
        point[at] = centre + (0 if is_steady else random.normal(0, 0.25))
    data = _observed(random, NaiveCatchAtAge(assumptions, blank, names), point)
    return estimator, data, NaiveCatchAtAge(assumptions, data, names)


def _assumptions(random, fleets, given):
    def pick(*choices):
        return choices[random.integers(len(choices))]

    first, count = pick(0, 1, 3), pick(5, 7)
    ages, last = np.arange(count), first + count - 1
    weight = (0.2 + 0.3 * ages) * random.uniform(0.9, 1.1, (len(YEARS), count))
    curve = {"model": "beverton_holt", "steepness": pick(0.7, {"median": 0.6, "sigma": 0.1})}
    at_age = {
        "first_age": first,
        "last_age": last,
        "plus_group": pick(True, True, False),
        "natural_mortality": (0.2 + 0.4 / (1 + ages)).tolist(),
        "natural_mortality_sigma": pick(0.0, 0.15),
        "weight": {"first_year": int(YEARS[0]), "rows": weight.tolist()},
        "maturity": np.minimum(0.1 + 0.3 * ages, 1).tolist(),
        "female_share": pick(1.0, 0.5),
        "spawning_time": pick(0.0, 0.3),
        "recruitment": pick(curve, curve, {}) | {"sigma": 0.4},
        "initial_numbers": pick("near_equilibrium", "free", "unfished"),
        "mean_f_ages": pick(None, [first + 1, first + 3]),
    }
    values = np.minimum(0.2 + 0.4 * ages, 1).tolist()
    trawl = {"selectivity": "dome", "blocks": pick(None, [2007]), "composition_weight": 0.7}
    line = {"selectivity": pick("logistic", "by_age", values), "weight": (1.0 + ages).tolist()}
    survey = {
        "selectivity": pick("logistic", "dome", "by_age"),
        "measures": pick("numbers", None),
        "time": pick(0.0, 0.6),
        "ages": pick(None, [first, last - 1]),
        "blocks": pick(None, None, [2006]),
        "catchability": pick(None, 1.0, {"median": 1.0, "sigma": 0.3}),
    }
    return Assumptions.model_validate(
        {
            "at_age": at_age | given,
            "fleets": dict([("trawl", trawl), ("line", line | {"cv": 0.1})][:fleets]),
            "indices": {"survey": survey, "eggs": {"measures": "spawners", "weight": 0.5}},
        }
    )


def _design(random, assumptions):
    """The years that have data, with values that stand in."""
    ages = assumptions.at_age.ages

    def some_years():
        return np.union1d(YEARS[random.random(len(YEARS)) < 0.7], [2002, 2010])

    pairs = sorted((year, name) for name in assumptions.indices for year in some_years())
    year, index = map(np.array, zip(*pairs, strict=True))
    time = np.array([assumptions.indices[name].time or 0.0 for name in index])
    design = Design(index, year, time, random.uniform(0.1, 0.2, len(year)))
    catches = {name: np.full((1, len(YEARS)), 100.0) for name in assumptions.fleets}
    catches["trawl"][0, random.integers(9)] = 0.0
    samples = {}
    for name in [*assumptions.fleets, "survey"]:
        own, years = ages[random.integers(2) : len(ages) - random.integers(2)], some_years()
        samples[name] = Compositions(years, own, np.ones((1, len(years), len(own))))
    values = np.zeros((1, len(year)))
    return DataSets(YEARS, sum(catches.values()), {}, design, values, {}, catches, samples)


def _observed(random, twin, point):
    """The twin's residuals from the stand-in values say what it expects."""
    data, (residuals, samples) = twin.data, twin.terms(point)
    residuals, catches, compositions = iter(residuals), {}, {}
    for name, fleet in twin.fleets.items():
        misses = np.array([next(residuals) + random.normal() for _ in YEARS])
        is_open = data.fleet_catch[name] > 0
        catches[name] = data.fleet_catch[name] * np.exp(is_open * misses * fleet.cv)
    values = [
        sigma * (next(residuals) / twin.indices[name].weight ** 0.5 + random.normal())
        for name, sigma in zip(data.design.index, data.design.sigma, strict=True)
    ]
    shares = (share for _, share in samples)
    for name, own in data.compositions.items():
        counts = np.zeros(own.counts.shape)
        for row in counts[0]:
            drawn = random.multinomial(300, next(shares))
            row[: len(drawn)] = drawn
        compositions[name] = replace(own, counts=counts)
    data = replace(data, catch=sum(catches.values()), fleet_catch=catches)
    return replace(data, log_values=np.array([values]), compositions=compositions)
