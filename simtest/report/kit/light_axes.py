"""Matplotlib's axes, less the ticks that they make in advance and a page never uses."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis, YAxis


class _LazyTicks(Axis):
    def set_clip_path(self, path: Any, transform: Any = None) -> None:
        Artist.set_clip_path(self, path, transform)


class _XAxis(_LazyTicks, XAxis):
    pass


class _YAxis(_LazyTicks, YAxis):
    pass


class LightAxes(Axes):
    """They take half as long to make. Ticks are still made when something asks for them."""

    _is_made = False

    def __init__(self, *arguments: Any, **keys: Any) -> None:
        super().__init__(*arguments, **keys)
        self._is_made = True

    def _init_axis(self) -> None:  # the hook of matplotlib's custom projections
        self.xaxis, self.yaxis = _XAxis(self, clear=False), _YAxis(self, clear=False)
        for side, spine in self.spines.items():
            spine.register_axis(self.xaxis if side in ("bottom", "top") else self.yaxis)

    # While they are being made, axes call these two to style ticks. See `hand_over` instead.
    def grid(self, *arguments: Any, **keys: Any) -> None:
        if self._is_made:
            super().grid(*arguments, **keys)

    def tick_params(self, *arguments: Any, **keys: Any) -> None:
        if self._is_made:
            super().tick_params(*arguments, **keys)
