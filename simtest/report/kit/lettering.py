"""Texts as small images. Setting type is slow, and figures repeat most of their texts."""

import math
from functools import cache, lru_cache
from typing import Literal

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.typing import NDArray

from simtest.report.kit.style import DPI

# [row, column, RGBA], the bottom row first.
Stamp = NDArray[np.uint8]
Alignment = Literal["left", "center", "right"]
_LONGEST = 600  # pixels; a longer text is rare, and gets a renderer of its own
_EDGE = 2  # pixels, for ink that strays outside a text's box


@cache
def _scratch() -> tuple[Figure, RendererAgg]:
    """One renderer for all, since each measures a text anew."""
    return Figure(dpi=DPI), RendererAgg(_LONGEST, _LONGEST, DPI)  # type: ignore[no-untyped-call]


@lru_cache(maxsize=2000)
def stamp(text: str, size: float, align: Alignment = "center", turn: float = 0) -> Stamp:
    """Black text on nothing, turned by `turn` degrees. Call it in the house style."""
    if not text:
        return np.zeros((0, 0, 4), np.uint8)
    figure, renderer = _scratch()
    artist = Text(_EDGE, _EDGE, text, size=size, rotation=turn, va="bottom", ma=align)
    artist.set_figure(figure)
    box = artist.get_window_extent(renderer)
    width, height = (math.ceil(side) + 2 * _EDGE for side in box.size)
    if max(width, height) > _LONGEST:
        renderer = RendererAgg(width, height, DPI)  # type: ignore[no-untyped-call]
    corner = np.asarray(renderer.buffer_rgba())[::-1][:height, :width]  # type: ignore[no-untyped-call]
    corner.fill(0)
    artist.draw(renderer)
    return corner.copy()


def fitted(text: str, size: float, room: float, align: Alignment, turn: float = 0) -> Stamp:
    """In smaller type, if it would be more than `room` pixels long."""
    usual = stamp(text, size, align, turn)
    length = usual.shape[0 if turn else 1]
    if length <= room:
        return usual
    return stamp(text, max(4.0, math.floor(4 * size * room / length) / 4), align, turn)
