"""Reference points and stock status as quantities, which truths and fits work out alike.

They cost time, so a fit has them only if they are asked for, by name.
"""

from collections.abc import Iterable, Mapping

from simtest.dynamics.equilibrium.points import (
    B_MSY,
    F_MSY,
    STANDARD_POINTS,
    UNFISHED,
    parse_point,
)
from simtest.engine.arrays import Floats

DYNAMIC_UNFISHED = "dynamic_unfished_spawning_biomass"
DEPLETION, B_STATUS, F_STATUS = "depletion", "b_over_b_msy", "f_over_f_msy"
# Each measure of status, with the point by which it divides.
STATUS = {DEPLETION: UNFISHED, B_STATUS: B_MSY, F_STATUS: F_MSY}
YEARLY = (*STATUS, DYNAMIC_UNFISHED)
STANDARD_NAMES = (*STANDARD_POINTS, *YEARLY)


def is_reference_quantity(name: str) -> bool:
    """Whether the name is that of a point, of a status or of the dynamic unfished biomass."""
    return name in YEARLY or parse_point(name) is not None


def in_order(names: Iterable[str]) -> list[str]:
    """The reference quantities among the names, each once, and the standard ones first."""
    found = set(filter(is_reference_quantity, names))
    return [name for name in STANDARD_NAMES if name in found] + sorted(found - {*STANDARD_NAMES})


def points_behind(names: Iterable[str]) -> list[str]:
    """The reference points that these quantities need."""
    return list(dict.fromkeys(STATUS.get(n, n) for n in names if n != DYNAMIC_UNFISHED))


def reference_quantities(
    names: Iterable[str],
    points: Mapping[str, Floats],
    biomass: Floats,
    fishing: Floats,
    unfished: Floats | None,
) -> dict[str, Floats]:
    """Those that exist, [row, year]. A point has one column."""
    found = {}
    for name in names:
        if name == DYNAMIC_UNFISHED and unfished is not None:
            found[name] = unfished
        elif name in points:
            found[name] = points[name][:, None]
        elif name in STATUS and STATUS[name] in points:
            found[name] = (fishing if name == F_STATUS else biomass) / points[STATUS[name]][:, None]
    return found
