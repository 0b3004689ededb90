"""One year of a batch of populations.

In a season of length t, a group dies at the rate Z = M + sum of F s over the fleets, and gives a
fleet the catch F s w N (1 - exp(-Z t)) / Z. At the year's end the survivors move up an age.

A quota is solved for all fleets and seasons together. Each pass through the year gives every
catch, and its elasticity e by a common factor on all F. A catch is then taken to follow
F / (e + (1 - e) factor), which is nearly true, and costs no more than a pass for any number of
fleets. An array with one row serves every replicate.
"""

import math
from typing import NamedTuple

from simtest.dynamics.catch_equation import MAX_FISHING_MORTALITY
from simtest.dynamics.numbers_at_age.curve import CurveShape, share_of_height
from simtest.dynamics.numbers_at_age.tables import Calendar, Patterns
from simtest.engine.arrays import Floats, Ints
from simtest.engine.kernel import helper, inlined, kernel

# What a target is: a factor on the pattern's effort, a quota, or an F under the quota's shares.
BY_EFFORT, BY_CATCH, BY_SHARED_F = range(3)
_MOST_PASSES, _SOLVED, _FIRST_F = 2000, 1e-11, 0.2


class YearStart(NamedTuple):
    """What a year begins from. Each has a row for each replicate, or one for all."""

    survivors: Floats  # [replicate, group]; the first age is not read
    pattern: Ints
    mortality_factor: Floats
    recruits: Floats  # before `own_curve`
    own_curve: CurveShape  # flat, unless the recruits come from this very year's spawning


class YearLived(NamedTuple):
    """What happened in a year, with a row for each replicate."""

    numbers: Floats  # at the start of each season, [replicate, season, group]
    survivors: Floats  # a year older, [replicate, group]; 0 at the first age
    fleet_fishing: Floats  # [replicate, season, fleet]
    fleet_catch: Floats  # [replicate, season, fleet]
    spawning: Floats
    fishing: Floats
    removal: Floats


@inlined
def _row(table: Floats | Ints, at: int) -> int:
    return min(at, len(table) - 1)


@inlined
def _decay(loss: float, known: Floats, season: int, group: int) -> tuple[float, float, float]:
    """Survival, its mean over the time, and that mean's slope. Replicates often share a loss."""
    if loss != known[season, group, 0]:
        survival = math.exp(-loss)
        if loss > 1e-3:
            inverse = 1 / loss
            mean = (1 - survival) * inverse
            change = (survival - mean) * inverse
        else:
            mean = 1 - loss * (1 / 2 - loss * (1 / 6 - loss * (1 / 24)))
            change = loss / 3 - 0.5
        known[season, group, 0], known[season, group, 1] = loss, survival
        known[season, group, 2], known[season, group, 3] = mean, change
    return known[season, group, 1], known[season, group, 2], known[season, group, 3]


@inlined
def _pass(
    calendar: Calendar,
    patterns: Patterns,
    start: YearStart,
    lived: YearLived,
    at: int,
    recruits: float,
    slopes: Floats,
    fished: Floats,
    known: Floats,
) -> None:
    """Live through the year at its present F. `slopes` is each catch's change by ln factor."""
    pattern = start.pattern[_row(start.pattern, at)]
    factor = start.mortality_factor[_row(start.mortality_factor, at)]
    groups, fleets = lived.survivors.shape[1], slopes.shape[1]
    ages, alive = groups // len(calendar.recruit_shares), lived.survivors[at]
    survivors = start.survivors[_row(start.survivors, at)]
    for group in range(groups):
        alive[group], fished[group] = survivors[group], 0.0
    for season in range(len(calendar.seasons)):
        length, fishing = calendar.seasons[season], lived.fleet_fishing[at, season]
        catch, slope = lived.fleet_catch[at, season], slopes[season]
        selectivity = patterns.selectivity[pattern, season]
        weight = patterns.catch_weight[pattern, season]
        if season <= calendar.recruitment_season:
            entering = recruits if season == calendar.recruitment_season else 0.0
            for sex in range(len(calendar.recruit_shares)):
                alive[sex * ages], fished[sex * ages] = entering * calendar.recruit_shares[sex], 0.0
        for fleet in range(fleets):
            catch[fleet] = slope[fleet] = 0.0
        spawning = 0.0
        for group in range(groups):
            numbers, rate = alive[group], 0.0
            for fleet in range(fleets):
                rate += fishing[fleet] * selectivity[fleet, group]
            natural = patterns.mortality[pattern, season, group] * factor
            survival, mean, change = _decay((natural + rate) * length, known, season, group)
            steepness = mean * (1 - fished[group]) + rate * length * change
            for fleet in range(fleets):
                exposed = fishing[fleet] * selectivity[fleet, group] * weight[fleet, group]
                catch[fleet] += exposed * length * numbers * mean
                slope[fleet] += exposed * length * numbers * steepness
            if season == calendar.spawning_season:
                before = rate * patterns.fishing_first[pattern, group]
                before += natural * patterns.mortality_first[pattern, group]
                output = numbers * patterns.fecundity[pattern, group]
                spawning += output * math.exp(-before) if before > 0 and output > 0 else output
            lived.numbers[at, season, group], alive[group] = numbers, numbers * survival
            fished[group] += rate * length
        if season == calendar.spawning_season:
            lived.spawning[at] = spawning


@inlined
def _sum_of_products(first: Floats, second: Floats) -> float:
    total = 0.0
    for season in range(first.shape[0]):
        for fleet in range(first.shape[1]):
            total += first[season, fleet] * second[season, fleet]
    return total


@inlined
def _sum(table: Floats) -> float:
    total = 0.0
    for season in range(table.shape[0]):
        for fleet in range(table.shape[1]):
            total += table[season, fleet]
    return total


@helper
def _hold_to_limit(fishing: Floats, counted: Floats, seasons: Floats, limit: float) -> bool:
    """Cut the largest F until the year's is within the limit: the others still get their shares."""
    is_cut = False
    for season in range(fishing.shape[0]):
        for fleet in range(fishing.shape[1]):
            if not fishing[season, fleet] * seasons[season] <= MAX_FISHING_MORTALITY:
                fishing[season, fleet], is_cut = MAX_FISHING_MORTALITY / seasons[season], True
    if _sum_of_products(fishing, counted) <= limit:
        return is_cut
    ceiling = 0.0
    for _ in range(fishing.size):
        under, over = 0.0, 0
        for season in range(fishing.shape[0]):
            for fleet in range(fishing.shape[1]):
                part = fishing[season, fleet] * counted[season, fleet]
                under, over = (under, over + 1) if part > ceiling else (under + part, over)
        if over == 0 or (limit - under) / over <= ceiling:
            break
        ceiling = (limit - under) / over
    for season in range(fishing.shape[0]):
        for fleet in range(fishing.shape[1]):
            if fishing[season, fleet] * counted[season, fleet] > ceiling:
                fishing[season, fleet] = ceiling / counted[season, fleet]
    return True


@inlined
def _improve(
    fishing: Floats, catch: Floats, slopes: Floats, shares: Floats, quota: float, room: float
) -> None:
    """Move each F towards its share of the quota. All together may grow by the factor `room`."""
    total, reachable = _sum(catch), 0.0
    for season in range(fishing.shape[0]):
        for fleet in range(fishing.shape[1]):
            reachable += shares[season, fleet] if catch[season, fleet] > 0 else 0.0
    short, elasticity = reachable * quota / total, max(_sum(slopes) / total, 1e-3)
    rest = 1 - short * (1 - elasticity)
    common = min(short * elasticity / rest, room) if rest > 0 else room
    for season in range(fishing.shape[0]):
        for fleet in range(fishing.shape[1]):
            if catch[season, fleet] > 0:
                own = min(max(slopes[season, fleet] / catch[season, fleet], 1e-3), 1.0)
                wanted = shares[season, fleet] * quota / catch[season, fleet]
                fishing[season, fleet] *= wanted * (own + (1 - own) * common)


@inlined
def _scale(fishing: Floats, source: Floats, factor: float) -> None:
    for season in range(fishing.shape[0]):
        for fleet in range(fishing.shape[1]):
            fishing[season, fleet] = source[season, fleet] * factor


@inlined
def _is_near(new: Floats, old: Floats) -> bool:
    for season in range(new.shape[0]):
        for fleet in range(new.shape[1]):
            if abs(new[season, fleet] - old[season, fleet]) > _SOLVED * old[season, fleet]:
                return False
    return True


@inlined
def _grow_older(alive: Floats, sexes: int, plus_group: bool) -> None:
    ages = len(alive) // sexes
    for sex in range(sexes):
        first, last = sex * ages, (sex + 1) * ages - 1
        kept = alive[last] if plus_group else 0.0
        for group in range(last, first, -1):
            alive[group] = alive[group - 1]
        alive[first], alive[last] = 0.0, alive[last] + kept


@kernel
def live_year(
    calendar: Calendar,
    patterns: Patterns,
    start: YearStart,
    target: Floats,
    kind: int,
    shares: Floats,
    limit: float,
    lived: YearLived,
    scratch: Floats,
    fished: Floats,
    known: Floats,
) -> None:
    """Fill `lived`. `shares` is [season, fleet], `scratch` two such tables, `fished` [group].

    `known` is [season, group, 4], and begins as NaN.
    """
    slopes, better = scratch[0], scratch[1]
    for at in range(len(lived.spawning)):
        pattern, wanted = start.pattern[_row(start.pattern, at)], target[_row(target, at)]
        counted, fishing = patterns.counted[pattern], lived.fleet_fishing[at]
        catch, is_sought = lived.fleet_catch[at], kind != BY_EFFORT and wanted > 0
        if is_sought:
            first = min(_FIRST_F, limit) if kind == BY_CATCH else wanted
            _scale(fishing, shares, first / max(_sum_of_products(shares, counted), 1e-3))
        else:
            _scale(fishing, patterns.effort[pattern], wanted)
        recruits = height = start.recruits[_row(start.recruits, at)]
        is_cut = False
        for _ in range(_MOST_PASSES):
            _pass(calendar, patterns, start, lived, at, recruits, slopes, fished, known)
            born = height * share_of_height(start.own_curve, lived.spawning[at])
            is_settled = not abs(born - recruits) > _SOLVED * born
            recruits, total, present = born, _sum(catch), _sum_of_products(fishing, counted)
            if is_sought and total > 0:
                _scale(better, fishing, 1.0)
                if kind == BY_CATCH:
                    room = 1.0 if is_cut else min(limit / present, 1e3)
                    _improve(better, catch, slopes, shares, wanted, room)
                else:
                    _improve(better, catch, slopes, shares, total, 1.0)
                    _scale(better, better, wanted / _sum_of_products(better, counted))
                is_cut = _hold_to_limit(better, counted, calendar.seasons, limit)
                if not _is_near(better, fishing):
                    _scale(fishing, better, 1.0)
                    continue
            if is_settled:
                break
        _grow_older(lived.survivors[at], len(calendar.recruit_shares), calendar.plus_group)
        lived.fishing[at], lived.removal[at] = min(present, limit), total
        if kind == BY_CATCH and not is_cut and abs(total - wanted) <= 1e-8 * wanted:
            lived.removal[at] = wanted


@kernel
def count_seen(
    patterns: Patterns,
    start: YearStart,
    lived: YearLived,
    season: int,
    time: float,
    is_mean: bool,
    profile: Floats,
    seen: Floats,
    known: Floats,
) -> None:
    """Numbers times `profile` [pattern, group], at a time in a season or as a mean up to it.

    `seen` is [replicate, group], or [replicate, 1] for their sum. `known` is [group, 2], and
    begins as NaN: it keeps the latest loss and what that leaves.
    """
    for at in range(len(seen)):
        pattern = start.pattern[_row(start.pattern, at)]
        factor = start.mortality_factor[_row(start.mortality_factor, at)]
        total = 0.0
        for group in range(profile.shape[1]):
            value = lived.numbers[at, season, group] * profile[pattern, group]
            if time > 0 and value > 0:
                loss = patterns.mortality[pattern, season, group] * factor
                for fleet in range(lived.fleet_fishing.shape[2]):
                    chosen = patterns.selectivity[pattern, season, fleet, group]
                    loss += lived.fleet_fishing[at, season, fleet] * chosen
                loss *= time
                if loss != known[group, 0]:
                    left = -math.expm1(-loss) / loss if is_mean and loss > 0 else math.exp(-loss)
                    known[group, 0], known[group, 1] = loss, left
                value *= known[group, 1]
            total += value
            if seen.shape[1] > 1:
                seen[at, group] = value
        if seen.shape[1] == 1:
            seen[at, 0] = total
