"""A policy's statistics, a replicate and a year at a time. Tables are [replicate][year]."""

import itertools
import math
import statistics


def share(table, holds):
    return statistics.fmean(holds(value) for row in table for value in row)


def risks(biomass, limit):
    yearly = [statistics.fmean(b < limit for b in year) for year in zip(*biomass, strict=True)]
    ever = statistics.fmean(min(row) < limit for row in biomass)
    return {"risk_1": statistics.fmean(yearly), "risk_2": ever, "risk_3": max(yearly)}


def closures(closed):
    spells = [[len(list(run)) for shut, run in itertools.groupby(row) if shut] for row in closed]
    return {
        "closure_length": statistics.fmean([n for own in spells for n in own] or [0]),
        "longest_closure": statistics.fmean(max(own, default=0) for own in spells),
    }


def rebuilding(biomass, levels):
    """The median wait for each replicate's level, and the share that reach it."""
    waits = [
        next((year for year, b in enumerate(row) if b >= level), math.inf)
        for row, level in zip(biomass, levels, strict=True)
    ]
    return statistics.median_low(waits), statistics.fmean(wait < math.inf for wait in waits)


def against_msy(biomass, fishing, catch, points):
    """`points` has each replicate's Bmsy, Fmsy and MSY."""
    years = [
        (b >= b_msy, f <= f_msy, b >= b_msy and f <= f_msy, c / msy)
        for *rows, (b_msy, f_msy, msy) in zip(biomass, fishing, catch, points, strict=True)
        for b, f, c in zip(*rows, strict=True)
    ]
    means = map(statistics.fmean, zip(*years, strict=True))
    found = dict(
        zip(("above_b_msy", "under_f_msy", "kobe_green", "yield_over_msy"), means, strict=True)
    )
    found["years_to_b_msy"], found["reached_b_msy"] = rebuilding(biomass, [p[0] for p in points])
    return found
