"""Numbers at age, one fish at a time as it were: loops, and a general root finder for a quota.

A year's biology is a dict of arrays: `M` and `weight` [season, sex, age], `fecundity` [age], and
`selectivity` and `catch_weight` [fleet, season, sex, age]. `stock` has `seasons`, `female_share`,
`plus_group`, `spawning_time` and `recruitment_season` (from 1).
"""

import math

import numpy as np
from scipy.optimize import fsolve


def one_year(stock, biology, older, recruits, fishing):
    """`older` is [sex, age], with no first age; `fishing` is [fleet, season]."""
    sexes, ages = older.shape
    shares = [1.0] if sexes == 1 else [stock["female_share"], 1 - stock["female_share"]]
    alive, began = older.copy(), 0.0
    year = {"numbers": [], "Z": [], "catch": np.zeros(fishing.shape), "spawning": None}
    year["caught"] = np.zeros((len(fishing), ages))
    for season, length in enumerate(stock["seasons"]):
        if season + 1 == stock["recruitment_season"]:
            alive[:, 0] = [recruits * share for share in shares]
        total = biology["M"][season].copy()
        for fleet, rates in enumerate(fishing):
            total += rates[season] * biology["selectivity"][fleet, season]
        if began <= stock["spawning_time"] < began + length:
            wait = stock["spawning_time"] - began
            year["spawning"] = sum(
                alive[0, age] * math.exp(-total[0, age] * wait) * biology["fecundity"][age]
                for age in range(ages)
            )
        for fleet, sex, age in np.ndindex(len(fishing), sexes, ages):
            rate = fishing[fleet, season] * biology["selectivity"][fleet, season, sex, age]
            dead = alive[sex, age] * (1 - math.exp(-total[sex, age] * length))
            fish = dead * rate / total[sex, age]
            year["caught"][fleet, age] += fish
            year["catch"][fleet, season] += fish * biology["catch_weight"][fleet, season, sex, age]
        year["numbers"].append(alive)
        year["Z"].append(total)
        alive, began = alive * np.exp(-total * length), began + length
    year["older"] = np.hstack([np.zeros((sexes, 1)), alive[:, :-1]])
    if stock["plus_group"]:
        year["older"][:, -1] += alive[:, -1]
    return year


def fishing_for(stock, biology, older, recruits, catches):
    """The F [fleet, season] that takes these catches."""

    def excess(logs):
        year = one_year(stock, biology, older, recruits, np.exp(logs).reshape(catches.shape))
        return np.log(year["catch"] / catches).ravel()

    return np.exp(fsolve(excess, np.full(catches.size, -3.0), xtol=1e-12)).reshape(catches.shape)


def at_time(stock, year, time):
    """The season, and the numbers [sex, age], at a time of year."""
    season = 0
    while time >= stock["seasons"][season] and season < len(stock["seasons"]) - 1:
        season, time = season + 1, time - stock["seasons"][season]
    return season, year["numbers"][season] * np.exp(-year["Z"][season] * time)


def beverton_holt(spawners, steepness, recruits, unfished):
    return (
        4 * steepness * recruits * spawners
        / ((1 - steepness) * unfished + (5 * steepness - 1) * spawners)
    )  # fmt: skip


def ricker(spawners, steepness, recruits, unfished):
    share = spawners / unfished
    return recruits * share * (5 * steepness) ** (1.25 * (1 - share))
