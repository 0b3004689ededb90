"""Data from which no estimate can be made."""

from typing import Literal

from simtest.errors import SimtestError

Source = Literal["tows", "trawls", "larval_catches"]


class NoEstimate(SimtestError):
    """A short `reason`, for a simulation's status column, and advice for the owner of the data."""

    def __init__(self, source: Source, reason: str, advice: str) -> None:
        super().__init__(f"{reason}. {advice}")
        self.source = source
        self.reason = reason


class NoConvergence(NoEstimate):
    """The data are in order, but a curve has no best fit to them."""
