"""The truth's reference points and status, in the sense in which each estimator means them.

An estimator's biomass is compared with the truth's at its own time of year, and so is its Bmsy.
Its Fmsy meets the true F at MSY, measured in its own way: for one pool, MSY over that Bmsy.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simtest.data.estimates import Estimates, Series
from simtest.data.quantities import (
    BIOMASS,
    FISHING_MORTALITY,
    HARVEST_RATE,
    SPAWNING_BIOMASS,
    Quantity,
)
from simtest.data.status import (
    DYNAMIC_UNFISHED,
    is_reference_quantity,
    points_behind,
    reference_quantities,
)
from simtest.dynamics.equilibrium.points import Equilibrium, Point, Settled, Target
from simtest.engine.arrays import Bools, Floats
from simtest.engine.streams import Draws
from simtest.operating.interface import Population, Truth


@dataclass(frozen=True)
class _WithOtherF(Equilibrium):
    """The same equilibria, with their F measured in another way."""

    plain: Equilibrium
    fishing: Callable[[Settled], Floats]

    def lacks(self, point: Point) -> str | None:
        return self.plain.lacks(point)

    def settle(self, target: Target) -> Settled:
        settled = self.plain.settle(target)
        return settled._replace(fishing=self.fishing(settled))


def paired(
    fits: Estimates, meant: Sequence[Quantity], truth: Truth, population: Population, draws: Draws
) -> tuple[Estimates, dict[str, Floats]]:
    """The fits, and the true value [replicate, year] of each reference quantity that they give.

    A point is filed under the last year. An estimate of what the truth lacks is left out.
    """
    names = [name for name in fits.quantities if is_reference_quantity(name)]
    if not names:
        return fits, {}
    true, years = _true_values(names, meant, truth, population, draws), len(truth.years)
    quantities = {name: series for name, series in fits.quantities.items() if name not in names}
    for name, values in true.items():
        parts = vars(fits.quantities[name]).items()
        filed = {k: _filed(t, np.isfinite(values), years) for k, t in parts if t is not None}
        quantities[name] = Series(**filed)
    yearly = {name: np.broadcast_to(t, (len(t), years)) for name, t in true.items()}
    return replace(fits, quantities=quantities), yearly


def _filed(table: Floats, is_true: Bools, years: int) -> Floats:
    padded = np.pad(table, ((0, 0), (years - table.shape[1], 0)), constant_values=np.nan)
    return np.where(is_true, padded, np.nan)


def _true_values(
    names: Sequence[str],
    meant: Sequence[Quantity],
    truth: Truth,
    population: Population,
    draws: Draws,
) -> dict[str, Floats]:
    own, true = ({q.name: q for q in listed} for listed in (meant, truth.quantities))
    main = own.get(SPAWNING_BIOMASS.name) or own.get(BIOMASS.name)
    if main is None or main.name not in true or FISHING_MORTALITY.name not in true:
        return {}
    counted = truth.counterpart(main, true[main.name])
    is_usual = counted == true.get(SPAWNING_BIOMASS.name)
    equilibrium = truth.equilibrium(draws, None if is_usual else counted)
    biomass = population.measure(counted)
    rate = own.get(FISHING_MORTALITY.name, HARVEST_RATE)
    if rate.unit == HARVEST_RATE.unit:
        fishing = population.removal / biomass
        equilibrium = _WithOtherF(equilibrium, lambda rest: rest.catch / rest.biomass)
    else:
        rate = truth.counterpart(rate, true[rate.name])
        fishing = population.measure(rate)
        equilibrium = _WithOtherF(
            equilibrium, lambda rest: truth.fishing_at_rest(rate, rest.fishing)
        )
    twin = truth.unfished(draws) if DYNAMIC_UNFISHED in names else None
    unfished = None if twin is None else twin.measure(counted)
    points = equilibrium.points(points_behind(names)).values
    return reference_quantities(names, points, biomass, fishing, unfished)
