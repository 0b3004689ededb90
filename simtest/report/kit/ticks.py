"""Where an axis has its ticks, and how they are written."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import (
    Formatter,
    FuncFormatter,
    Locator,
    LogLocator,
    MaxNLocator,
    NullLocator,
)

from simtest.report.kit.style import SMALL, plain_names
from simtest.report.kit.wording import amount

_DIGIT = 0.62 * SMALL / 72  # inches
_LARGE = 1e8
_SHORTEST_NAME = 5  # characters; where a name would have less room, some are left out


class _Roomy(Locator):
    """Another locator's ticks, less those whose labels would touch along the bottom."""

    def __init__(self, crowded: Locator) -> None:
        self.crowded = crowded

    def set_axis(self, axis: Any) -> None:
        super().set_axis(axis)
        self.crowded.set_axis(axis)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self.crowded.nonsingular(v0, v1)

    def set_params(self, **keys: Any) -> None:
        self.crowded.set_params(**keys)

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        axes, ticks = self.axis.axes, in_view(self.axis, self.crowded())
        labels = self.axis.get_major_formatter().format_ticks(ticks)
        pixels = axes.get_xaxis_transform().transform([(tick, 0) for tick in ticks] or [(1, 0)])
        places = pixels[:, 0] / axes.figure.dpi
        widths = _DIGIT * np.array([len(label) + 1 for label in labels])
        for step in range(1, len(ticks)):
            # Start with the roundest numbers.
            for first in sorted(range(step), key=lambda at: len(labels[at].strip("0,."))):
                gaps, own = np.abs(np.diff(places[first::step])), widths[first::step]
                if len(gaps) and (gaps >= (own[1:] + own[:-1]) / 2).all():
                    return ticks[first::step]
        return ticks[-1:]


def in_view(axis: Axis, ticks: Sequence[float]) -> list[float]:
    """The ticks that lie on the axis, or within rounding of its ends."""
    low, high = sorted(axis.get_view_interval())
    slack = 1e-10 * (high - low if axis.get_scale() == "linear" else low)
    return [float(tick) for tick in ticks if low - slack <= tick <= high + slack]


def _place(axis: Axis, locator: Locator) -> None:
    axis.set_major_locator(_Roomy(locator) if axis is axis.axes.xaxis else locator)


class _Numbers(Formatter):
    """If one tick needs an exponent, all have one."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        assert isinstance(self.axis, Axis)
        is_large = max(map(abs, self.axis.get_view_interval())) >= _LARGE
        texts = (f"{value:.4g}" if is_large else amount(value, 6) for value in values)
        return [text.replace("-", "\N{MINUS SIGN}") for text in texts]


def number_axis(axis: Axis, bins: int) -> None:
    """Round numbers, with at most so many steps between them."""
    _place(axis, MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(_Numbers())


def whole_axis(axis: Axis, bins: int) -> None:
    """Years, ages or counts: whole numbers, with no thousands separator."""
    _place(axis, MaxNLocator(bins, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(lambda value, _: "" if value % 1 else f"{value:.0f}"))


def named_axis(axes: Axes, names: Sequence[str], characters: int) -> None:
    """Names at 0, 1, 2 and so on, along an axis that is so many characters long."""
    step = math.ceil(len(names) * _SHORTEST_NAME / characters)
    shown, width = names[::step], characters * step // len(names) - 1
    texts = plain_names(shown, width, 1)
    if max(map(len, shown)) > width:  # on two levels, each name has nearly twice the room
        texts = plain_names(shown, 2 * width - 1, 3)
        drop = "\n" * max(text.count("\n") + 1 for text in texts[::2])
        texts[1::2] = [drop + text for text in texts[1::2]]
    axes.set_xticks(range(0, len(names), step), texts)
    axes.set_xlim(-0.5, len(names) - 0.5)


def log_scale(axes: Axes, which: Literal["x", "y"], ratio: float) -> None:
    """A log axis with plain numbers, for values whose largest is `ratio` times the least."""
    (axes.set_xscale if which == "x" else axes.set_yscale)("log")
    axis = axes.xaxis if which == "x" else axes.yaxis
    number_axis(axis, 5)
    if ratio >= 4:
        steps = (1, 2, 5) if ratio < 30 else (1, 3) if ratio < 300 else (1,)
        _place(axis, LogLocator(subs=steps, numticks=7))
    axis.set_minor_locator(NullLocator())
