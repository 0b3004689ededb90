"""A recruit's spawners and yield over its life, and the searches for F that rest on them.

In a season, a fish survives with the chance exp(-Z), Z = natural + F fishing, and yields
F landed (1 - exp(-Z)) / Z. The plus group repeats the last age for ever. Slopes by F are carried
along with the values, so that every point is the root of a smooth function.
"""

import math
from typing import NamedTuple

from simtest.dynamics.numbers_at_age.curve import BEVERTON_HOLT, FLAT, RICKER, steady_share
from simtest.engine.arrays import Floats
from simtest.engine.kernel import helper, kernel

SPAWNERS, SLOPE, LARGEST_YIELD, BIOMASS = range(4)  # what a search aims at
_HIGHEST_RATE = 20.0  # of fishing in a year, at the most fished age
_STEP, _STEPS = 0.7, 28  # of the ladder of F on which a root is first bracketed


class LifeTable(NamedTuple):
    """Tables are [row, sex, season, age], and each may have one row for all.

    Rates are those of the whole season: a yearly rate times the season's length.
    """

    natural: Floats  # natural mortality, less any growth that the weights leave out
    fishing: Floats  # fishing mortality at F = 1, summed over the fleets
    landed: Floats  # the same sum, with each fleet's term times its own weight of a fish
    spawning: Floats  # what a fish adds to the spawning biomass; 0 outside the spawning season
    recruits: Floats  # [sex, season]: the share that joins the first age as the season starts
    spawning_time: float  # as a fraction of its season
    plus_group: bool
    # [sex, age]: the share of the season's fishing before spawning, if not `spawning_time`
    fishing_first: Floats | None = None


class _Life(NamedTuple):
    spawners: float
    catch: float
    spawners_slope: float
    catch_slope: float


@helper
def _own(table: Floats, row: int) -> int:
    return min(row, len(table) - 1)


@helper
def _life(table: LifeTable, row: int, f: float) -> _Life:
    natural = table.natural[_own(table.natural, row)]
    fishing = table.fishing[_own(table.fishing, row)]
    landed = table.landed[_own(table.landed, row)]
    spawning = table.spawning[_own(table.spawning, row)]
    sexes, seasons, ages = natural.shape
    spawners = catch = spawners_slope = catch_slope = 0.0
    # Neighbouring ages are often alike, and then share their exponentials.
    total, survival, average, change, before, until_spawning = math.nan, 0.0, 0.0, 0.0, 0.0, 1.0
    for sex in range(sexes):
        alive = slope = 0.0
        for age in range(ages + table.plus_group):
            at = min(age, ages - 1)
            if age == ages:  # all the later years of the plus group, as one
                loss = exposure = 0.0
                for season in range(seasons):
                    loss += natural[sex, season, at] + f * fishing[sex, season, at]
                    exposure += fishing[sex, season, at]
                years = -1 / math.expm1(-loss) if loss > 0 else math.nan
                alive, slope = alive * years, years * (slope - alive * exposure * (years - 1))
            for season in range(seasons):
                if age == 0:
                    alive += table.recruits[sex, season]
                exposure = fishing[sex, season, at]
                if natural[sex, season, at] + f * exposure != total:
                    total = natural[sex, season, at] + f * exposure
                    survival = math.exp(-total)
                    if abs(total) > 1e-3:
                        average = (1 - survival) / total
                        change = (survival - average) / total
                    else:
                        average = 1 - total * (1 / 2 - total * (1 / 6 - total / 24))
                        change = total * (1 / 3 - total / 8) - 1 / 2
                if spawning[sex, season, at] != 0:
                    early = exposure * table.fishing_first[sex, at]  # type: ignore[index]
                    if table.spawning_time * natural[sex, season, at] + f * early != before:
                        before = table.spawning_time * natural[sex, season, at] + f * early
                        until_spawning = math.exp(-before)
                    output = spawning[sex, season, at] * until_spawning
                    spawners += output * alive
                    spawners_slope += output * (slope - alive * early)
                weight = landed[sex, season, at]
                catch += weight * f * average * alive
                catch_slope += weight * (
                    average * (alive + f * slope) + f * alive * change * exposure
                )
                alive, slope = alive * survival, (slope - alive * exposure) * survival
    return _Life(spawners, catch, spawners_slope, catch_slope)


@helper
def _recruits(curve: int, replacement: float, spawners: float) -> tuple[float, float]:
    """Equilibrium recruitment over the curve's height, and its slope by the spawners per recruit.

    `replacement` is bend / height: with fewer spawners per recruit, the stock dies out.
    """
    ratio = replacement / spawners
    if curve == FLAT:
        return 1.0, 0.0
    slope = 1.0 if curve == BEVERTON_HOLT else 1 + math.log(ratio) if curve == RICKER else 0.0
    return steady_share(curve, ratio), slope * ratio / spawners if ratio < 1 + 1e-9 else 0.0


class _Search(NamedTuple):
    row: int
    curve: int
    replacement: float
    aim: int
    level: float


@helper
def _excess(table: LifeTable, search: _Search, f: float) -> float:
    """What the search aims at, less its level. It falls through 0 as F rises."""
    life = _life(table, search.row, f)
    if search.aim == SPAWNERS:
        return life.spawners - search.level
    if search.aim == SLOPE:
        return life.catch_slope - search.level
    recruits, slope = _recruits(search.curve, search.replacement, life.spawners)
    if search.aim == BIOMASS:
        return recruits * life.spawners - search.level
    return recruits * life.catch_slope + slope * life.spawners_slope * life.catch


@helper
def _root(table: LifeTable, search: _Search, low: float, high: float) -> float:
    """By the Illinois form of false position. NaN unless the excess changes sign in between."""
    above, below = _excess(table, search, low), _excess(table, search, high)
    if not above > 0 >= below:
        return math.nan
    side = 0
    for _ in range(200):
        f = (low * below - high * above) / (below - above)
        excess = _excess(table, search, f)
        if excess > 0:
            low, above, below, side = f, excess, below / 2 if side > 0 else below, 1
        else:
            high, below, above, side = f, excess, above / 2 if side < 0 else above, -1
        if excess == 0 or high - low < 1e-12 * high:
            break
    return f


@helper
def _first_root(table: LifeTable, search: _Search, limit: float) -> float:
    low, high = 0.0, limit / 256
    while high < limit and _excess(table, search, high) > 0:
        low, high = high, 2 * high
    return _root(table, search, low, high)


@helper
def _largest_yield(table: LifeTable, search: _Search, limit: float) -> float:
    """The highest rung of a ladder, refined: fleets that fish different ages can make two peaks."""
    row, curve, replacement = search.row, search.curve, search.replacement
    if not _life(table, row, 0.0).spawners > replacement:
        return math.nan
    collapse = _first_root(table, _Search(row, curve, replacement, SPAWNERS, replacement), limit)
    top = limit if math.isnan(collapse) else collapse
    f, best, most = top, 0.0, 0.0
    for _ in range(_STEPS):
        life = _life(table, row, f)
        catch = life.catch * _recruits(curve, replacement, life.spawners)[0]
        if catch > most:
            best, most = f, catch
        f *= _STEP
    if _excess(table, search, best) <= 0:
        return _root(table, search, best * _STEP if best * _STEP**2 > f else 0.0, best)
    return collapse if best == top else _root(table, search, best, min(best / _STEP, top))


@helper
def _highest_f(fishing: Floats) -> float:
    most = 0.0
    for sex in range(fishing.shape[0]):
        for age in range(fishing.shape[2]):
            yearly = 0.0
            for season in range(fishing.shape[1]):
                yearly += fishing[sex, season, age]
            most = max(most, yearly)
    return _HIGHEST_RATE / most if most > 0 else math.nan


@kernel
def find_fishing(
    table: LifeTable, curve: int, replacement: Floats, aim: int, share: float, found: Floats
) -> None:
    """Fill each row's F: that of the largest yield, or that which leaves a share of the aim."""
    for row in range(len(found)):
        limit = _highest_f(table.fishing[_own(table.fishing, row)])
        search = _Search(row, curve, replacement[row], aim, 0.0)
        unfished = _excess(table, search, 0.0)
        if not (unfished > 0 and limit > 0):
            found[row] = math.nan
        elif aim == LARGEST_YIELD:
            found[row] = _largest_yield(table, search, limit)
        else:
            search = _Search(row, curve, replacement[row], aim, share * unfished)
            found[row] = _first_root(table, search, limit)


@kernel
def fill_lives(
    table: LifeTable, curve: int, replacement: Floats, fishing: Floats, found: Floats
) -> None:
    """Fill [3, row]: a recruit's spawners and yield, and recruitment over the curve's height."""
    for row in range(len(fishing)):
        life = _life(table, row, fishing[row])
        found[0, row], found[1, row] = life.spawners, life.catch
        found[2, row] = _recruits(curve, replacement[row], life.spawners)[0]
