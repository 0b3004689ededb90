"""Stock-recruit curves, R = height * shape(S / bend).

`bend` is the spawning biomass at the hockey stick's corner, at half of Beverton and Holt's ceiling,
or at the top of Ricker's dome. Steepness is the share of R0 that comes from a fifth of S0.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from simtest.engine.arrays import Floats
from simtest.engine.kernel import helper

FLAT, BEVERTON_HOLT, RICKER, HOCKEY_STICK = range(4)
SHAPES = {"beverton_holt": BEVERTON_HOLT, "ricker": RICKER, "hockey_stick": HOCKEY_STICK}


class CurveShape(NamedTuple):
    """A curve without its height."""

    kind: int = FLAT
    bend: float = 1.0


@helper
def share_of_height(shape: CurveShape, spawners: Any) -> Any:
    """The curve at a spawning biomass, or at an array of them."""
    ratio = spawners / shape.bend
    if shape.kind == BEVERTON_HOLT:
        return ratio / (1 + ratio)
    if shape.kind == RICKER:
        return ratio * np.exp(-ratio)
    if shape.kind == HOCKEY_STICK:
        return np.minimum(ratio, 1.0)
    return 1.0 + 0.0 * ratio


def shape_of_steepness(kind: int, steepness: float, unfished_spawners: float) -> CurveShape:
    """Beverton and Holt's curve or Ricker's."""
    if kind == RICKER:
        return CurveShape(kind, 0.8 * unfished_spawners / math.log(5 * steepness))
    if steepness == 1:
        return CurveShape()
    return CurveShape(kind, beverton_holt_bend(steepness, unfished_spawners))


def beverton_holt_bend(steepness: Any, unfished_spawners: Any) -> Any:
    """Of one curve, or of an array of them."""
    return unfished_spawners * (1 - steepness) / (5 * steepness - 1)


def steady_recruits(shape: CurveShape, height: float, per_recruit: Floats) -> Floats:
    """The recruits that replace themselves, at these spawners per recruit; 0 if none can."""
    if shape.kind == FLAT:
        return np.full(len(per_recruit), height)
    return np.asarray(height * steady_share(shape.kind, shape.bend / (height * per_recruit)))


@helper
def steady_share(kind: int, ratio: Any) -> Any:
    """Those recruits over the height of a curve, at bend / (height * spawners per recruit)."""
    if kind == BEVERTON_HOLT:
        return np.maximum(1 - ratio, 0.0)
    if kind == RICKER:
        return np.maximum(-np.log(ratio) * ratio, 0.0)
    return 1.0 * (ratio < 1 + 1e-9)  # the margin keeps a stock that is fished to the very edge
