"""Biomass at age, a year at a time.

Age a loses biomass at the rate Z[a] = selectivity[a] F + M - G, and yields the catch
selectivity[a] F B[a] (1 - exp(-Z[a])) / Z[a]. Survivors move up an age; the last age keeps its own.
"""

import math
from typing import NamedTuple

from simtest.engine.arrays import Floats
from simtest.engine.kernel import helper, kernel


class AgeHistory(NamedTuple):
    """The years of a batch of populations."""

    biomass: Floats  # [replicate, year, age] at the start of the year, with one more year
    loss: Floats  # Z, [replicate, year, age]
    fishing: Floats  # [replicate, year]
    removal: Floats


@helper
def _catch(
    biomass: Floats, selectivity: Floats, natural_loss: float, fishing: float
) -> tuple[float, float]:
    """The catch at this F, and its derivative by F."""
    catch = slope = average = change = 0.0
    for age in range(len(biomass)):
        if age == 0 or selectivity[age] != selectivity[age - 1]:
            total = selectivity[age] * fishing + natural_loss
            average = -math.expm1(-total) / total if total != 0 else 1.0
            change = (1 - average * (1 + total)) / total if abs(total) > 1e-4 else total / 3 - 0.5
        exposed = selectivity[age] * biomass[age]
        catch += exposed * fishing * average
        slope += exposed * (average + selectivity[age] * fishing * change)
    return catch, slope


@helper
def _fishing_for(
    wanted: float, biomass: Floats, selectivity: Floats, natural_loss: float, limit: float
) -> float:
    """The least F that takes the wanted catch, or `limit`. The curve is concave up to its peak."""
    fishing = 0.0
    for _ in range(100):
        catch, slope = _catch(biomass, selectivity, natural_loss, fishing)
        if catch >= wanted:
            break
        step = (wanted - catch) / slope
        fishing += step
        if not (slope > 0 and fishing < limit):
            return limit
        if step < 1e-9 * fishing:
            break
    return fishing


@kernel
def age_year(
    history: AgeHistory,
    year: int,
    selectivity: Floats,
    natural_loss: Floats,
    target: Floats,
    by_catch: bool,
    max_fishing_mortality: float,
) -> None:
    """Fish each replicate for a year, by a wanted catch or by F; fill next year's older ages."""
    ages = len(selectivity)
    for at in range(len(target)):
        biomass = history.biomass[at, year]
        fishing = min(target[at], max_fishing_mortality)
        if by_catch:
            fishing = _fishing_for(
                target[at], biomass, selectivity, natural_loss[at], max_fishing_mortality
            )
        history.fishing[at, year] = fishing
        if by_catch and fishing < max_fishing_mortality:
            history.removal[at, year] = target[at]
        else:
            history.removal[at, year] = _catch(biomass, selectivity, natural_loss[at], fishing)[0]
        for age in range(ages):
            loss = selectivity[age] * fishing + natural_loss[at]
            history.loss[at, year, age] = loss
            history.biomass[at, year + 1, min(age + 1, ages - 1)] += biomass[age] * math.exp(-loss)
