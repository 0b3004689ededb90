"""A rule's thresholds: numbers, or reference points that are fixed or estimated afresh."""

import re
from collections.abc import Callable
from typing import Annotated

from pydantic import AfterValidator

from simtest.dynamics.equilibrium.points import PointPart, parse_point, point_name
from simtest.files.spec import FishingMortality, NonNegative, Positive, Spec

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_PARTS = {"fishing": "an F", "biomass": "a spawning biomass", "catch": "a yield"}


class PointThreshold(Spec):
    """A reference point as a threshold. Its name alone stands for a fixed one."""

    point: Annotated[str, AfterValidator(point_name)]
    """The name of the reference point."""
    times: Positive = 1.0
    """The threshold over the reference point."""
    estimated: bool = False
    """Take it from each year's assessment, and not once from that of the real data."""

    @property
    def identity(self) -> tuple[str, bool]:
        """What thresholds that differ only in `times` share."""
        return self.point, self.estimated


Threshold = float | str | PointThreshold


def as_point(threshold: object) -> PointThreshold | None:
    """The reference point that a threshold names, if it names one."""
    if isinstance(threshold, str):
        return PointThreshold(point=threshold)
    return threshold if isinstance(threshold, PointThreshold) else None


def _of_part(part: PointPart | None) -> Callable[[Threshold], Threshold]:
    def checked(threshold: Threshold) -> Threshold:
        name = threshold.point if isinstance(threshold, PointThreshold) else threshold
        if isinstance(name, str):
            if _NUMBER.fullmatch(name):
                raise ValueError(f"should be a number, not {name!r}. Remove the quotes.")
            point = parse_point(point_name(name))
            if part is not None and point is not None and point.part != part:
                raise ValueError(f"{name} is {_PARTS[point.part]}, and {_PARTS[part]} is needed.")
        return threshold

    return checked


FishingThreshold = Annotated[
    FishingMortality | str | PointThreshold, AfterValidator(_of_part("fishing"))
]
BiomassThreshold = Annotated[
    NonNegative | str | PointThreshold, AfterValidator(_of_part("biomass"))
]
AnyThreshold = Annotated[Threshold, AfterValidator(_of_part(None))]
