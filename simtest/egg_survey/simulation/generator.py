"""Surveys of a known stock.

Tows lie evenly along lines that run offshore, from a random start on each line. Eggs occur from
the coast out to an edge that differs between lines. The analyst does not know that edge: as in
Picquelle and Hewitt (1983), stratum 1 ends at each line's last tow with eggs, and its area is that
of its stations. So the stratum's area and its number of tows vary between surveys, along with the
counts, while the stock's daily egg production stays the same.

A count of age t is negative binomial, with mean m = P exp(-Z t) and variance m + m^2 / k.
Each count, and each trait of a fish, is a function of one standard normal score

    sqrt(rho) (the tow's or haul's draw) + sqrt(1 - rho) (its own draw),

so clustering changes no mean, and cases that differ in a parameter can share their draws.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from simtest.egg_survey.samples import Fish, Tows, Trawls
from simtest.egg_survey.simulation.spec import EggSurveyModel
from simtest.engine.arrays import Bools, Floats, Ints
from simtest.engine.kernel import helper, kernel
from simtest.engine.streams import Draws

# Whole weight over ovary-free weight, its scatter, and the gain from hydration. The estimator
# fits the first and discards the last, so none of them moves the expected biomass.
_WITH_OVARY, _OVARY_SIGMA, _WITH_WATER = 1.06, 0.015, 1.2
_SEX, _WEIGHT, _SPAWNING, _OVARY, _FECUNDITY = range(5)


class _Sea(NamedTuple):
    tows_per_line: int
    habitat_share: float
    edge_range: float
    production: float
    mortality: float
    max_age: float
    dispersion: float
    correlation: float


class _Spawners(NamedTuple):
    female_below: float  # these three are cuts on a normal score
    spawning_below: float
    hydrated_above: float
    weight: float
    weight_sigma: float
    fecundity: float
    fecundity_sigma: float
    sex_correlation: float
    weight_correlation: float
    spawning_correlation: float


def draw_tows(model: EggSurveyModel, draws: Draws, replicate: int) -> Tows:
    """One replicate's plankton survey. A larger survey adds lines to those of a smaller one."""
    count, ages, share = model.tows, math.ceil(model.max_age), model.habitat_share
    sea = _Sea(
        model.tows_per_line,
        share,
        model.habitat_raggedness * min(share, 1 - share),
        model.habitat_egg_production,
        model.egg_mortality,
        model.max_age,
        model.egg_dispersion,
        model.egg_correlation,
    )
    uniform = draws.generator("egg survey stations", replicate).random((count, 3))
    normal = draws.generator("egg survey counts", replicate).standard_normal((count, 1 + ages))
    stratum, tow = np.zeros(count, np.int64), np.empty(count * ages, np.int64)
    age, eggs = np.empty(count * ages), np.empty(count * ages)
    rows = _fill_tows(sea, uniform, normal, stratum, tow, age, eggs)
    line = np.arange(count) // model.tows_per_line
    sparse = np.floor((line + 1) * model.sparse_share) - np.floor(line * model.sparse_share)
    return Tows(("0", "1"), None, stratum, 1 + sparse, tow[:rows], age[:rows], eggs[:rows])


def draw_trawls(model: EggSurveyModel, draws: Draws, replicate: int) -> Trawls:
    """One replicate's trawl survey. A larger survey adds hauls to those of a smaller one."""
    cut = NormalDist().inv_cdf
    stock = _Spawners(
        cut(model.sex_ratio),
        cut(model.spawning_fraction),
        -cut(model.hydrated_fraction),
        model.female_weight,
        math.sqrt(math.log1p(model.weight_cv**2)),
        model.batch_fecundity,
        math.sqrt(math.log1p(model.fecundity_cv**2)),
        model.sex_correlation,
        model.weight_correlation,
        model.spawning_correlation,
    )
    count = model.hauls * model.fish_per_haul
    of_haul = draws.generator("egg survey hauls", replicate).standard_normal((model.hauls, 3))
    of_fish = draws.generator("egg survey fish", replicate).standard_normal((count, 5))
    haul = np.arange(model.hauls, dtype=np.int64).repeat(model.fish_per_haul)
    female, hydrated = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    measured = np.full((4, count), np.nan)
    _fill_fish(stock, haul, of_haul, of_fish, female, hydrated, measured)
    fish = Fish(haul, female, ~female, np.ones(count, np.bool_), hydrated, *measured)
    return Trawls(tuple(map(str, range(1, model.hauls + 1))), fish)


@kernel
def _fill_tows(
    sea: _Sea, uniform: Floats, normal: Floats, stratum: Ints, tow: Ints, age: Floats, eggs: Floats
) -> int:
    row = 0
    for first in range(0, len(stratum), sea.tows_per_line):
        on_line = min(sea.tows_per_line, len(stratum) - first)
        edge = sea.habitat_share + sea.edge_range * (2 * uniform[first, 0] - 1)
        last_with_eggs = first - 1
        for at in range(first, first + on_line):
            in_habitat = (at - first + uniform[first, 1]) / on_line < edge
            for night in range(normal.shape[1] - 1):
                if night + uniform[at, 2] >= sea.max_age:
                    break
                tow[row], age[row], eggs[row] = at, night + uniform[at, 2], 0.0
                if in_habitat:
                    score = _score(normal[at, 0], normal[at, 1 + night], sea.correlation)
                    mean = sea.production * math.exp(-sea.mortality * age[row])
                    eggs[row] = _negative_binomial(score, mean, sea.dispersion)
                if eggs[row] > 0:
                    last_with_eggs = at
                row += 1
        for at in range(first, last_with_eggs + 1):
            stratum[at] = 1
    return row


@kernel
def _fill_fish(
    stock: _Spawners,
    haul: Ints,
    of_haul: Floats,
    of_fish: Floats,
    female: Bools,
    hydrated: Bools,
    measured: Floats,
) -> None:
    weight, ovary_free, spawning, fecundity = measured[0], measured[1], measured[2], measured[3]
    for at in range(len(haul)):
        shared, own = of_haul[haul[at]], of_fish[at]
        score = _score(shared[_WEIGHT], own[_WEIGHT], stock.weight_correlation)
        size = _lognormal(score, stock.weight_sigma)
        weight[at] = stock.weight * size
        female[at] = _score(shared[_SEX], own[_SEX], stock.sex_correlation) < stock.female_below
        if not female[at]:
            continue
        ovary_free[at] = weight[at] / _WITH_OVARY
        weight[at] *= _lognormal(own[_OVARY], _OVARY_SIGMA)
        score = _score(shared[_SPAWNING], own[_SPAWNING], stock.spawning_correlation)
        spawning[at] = 1.0 if score < stock.spawning_below else 0.0
        if score > stock.hydrated_above:
            hydrated[at] = True
            weight[at] *= _WITH_WATER
            noise = _lognormal(own[_FECUNDITY], stock.fecundity_sigma)
            fecundity[at] = stock.fecundity * size * noise


@helper
def _score(shared: float, own: float, correlation: float) -> float:
    return math.sqrt(correlation) * shared + math.sqrt(1 - correlation) * own


@helper
def _lognormal(score: float, sigma: float) -> float:
    """With a mean of 1."""
    return math.exp(sigma * (score - sigma / 2))


@helper
def _negative_binomial(score: float, mean: float, dispersion: float) -> float:
    """The count at the same quantile as a normal score."""
    odds = mean / (mean + dispersion)
    count, chance = 0.0, math.exp(-dispersion * math.log1p(mean / dispersion))
    left = 0.5 * math.erfc(-score / math.sqrt(2.0)) - chance
    # The second test ends a walk that rounding would carry on for ever.
    while left > 0 and (count < mean or chance > 1e-18):
        chance *= odds * (count + dispersion) / (count + 1)
        count += 1
        left -= chance
    return count
