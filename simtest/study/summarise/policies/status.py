"""The stock against the MSY of its own truth."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from simtest.dynamics.equilibrium.points import B_MSY, F_MSY, MSY
from simtest.engine.arrays import Bools, Floats
from simtest.engine.running import row_means
from simtest.engine.streams import Draws
from simtest.study.simulate.simulations import Simulation
from simtest.study.store.batch import Key
from simtest.study.summarise.policies.counted_years import (
    BIOMASS,
    CATCH,
    FISHING,
    CountedYears,
    Measured,
    Scores,
    averaged,
)
from simtest.study.summarise.policies.spells import first_year, rebuilding

# A policy that holds F at Fmsy is at the point, not over it by rounding.
_TIE = 1e-6
_NAMES = (B_MSY, F_MSY, MSY)


@dataclass(frozen=True)
class MsyPoints:
    """Bmsy, Fmsy and MSY, each [replicate]; NaN in a replicate that has none."""

    biomass: Floats
    fishing: Floats
    catch: Floats


def msy_points(simulation: Simulation) -> MsyPoints | str:
    """The points of a simulation's case, or why its truth has none."""
    spec, parts, reason = simulation.case.spec, [], "it is 0"
    for part in simulation.store.parts:
        found = simulation.truth.equilibrium(Draws(spec.seed, part.start, part.stop)).points(_NAMES)
        if found.absent:
            reason, rows = next(iter(found.absent.values())), np.full((3, len(part)), np.nan)
        else:
            rows = np.array(np.broadcast_arrays(*(found.values[name] for name in _NAMES)))
        parts.append(np.where((rows > 0).all(axis=0), rows, np.nan))
        if rows.shape[1] < len(part):  # every replicate has the same
            break
    table = np.hstack(parts)
    if np.isnan(table).all():
        return reason
    return MsyPoints(*np.broadcast_to(table, (3, spec.replicates)))


def status(years: CountedYears, points: MsyPoints) -> Iterator[Measured]:
    """Over the replicates that have an MSY."""

    def relative(of: Callable[..., Floats], *pairs: tuple[Key, Floats]) -> Scores:
        def scores() -> Iterator[Floats]:
            tables = zip(*(years.batches(key) for key, _ in pairs), strict=True)
            for part, batch in zip(years.store.parts, tables, strict=True):
                own = [point[part.start : part.stop, None] for _, point in pairs]
                ratios = (table / point for table, point in zip(batch, own, strict=True))
                yield np.where(np.isnan(own[0][:, 0]), np.nan, of(*ratios))

        return scores

    biomass, fishing = (BIOMASS, points.biomass), (FISHING, points.fishing)
    yield averaged("above_b_msy", relative(lambda b: _is_above(b).mean(axis=1), biomass))
    yield averaged("under_f_msy", relative(lambda f: _is_under(f).mean(axis=1), fishing))
    green = relative(lambda b, f: (_is_above(b) & _is_under(f)).mean(axis=1), biomass, fishing)
    yield averaged("kobe_green", green)
    yield averaged("yield_over_msy", relative(row_means, (CATCH, points.catch)))
    waits = relative(lambda b: first_year(_is_above(b)), biomass)
    yield from rebuilding(("years_to_b_msy", "reached_b_msy"), waits, years.length)


def _is_above(ratio: Floats) -> Bools:
    return ratio >= 1 - _TIE


def _is_under(ratio: Floats) -> Bools:
    return ratio <= 1 + _TIE
