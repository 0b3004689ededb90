"""What the rules that rest on a forecast share."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from simtest.dynamics.forecast.outlook import Outlook
from simtest.engine.arrays import Bools, Floats
from simtest.files.spec import NonNegative
from simtest.policies.interface import Advice, HarvestRule, Intermediate, Knowledge, Step
from simtest.policies.spec import PolicySpec

LACKING = "it lacked a forecast or a reference point"  # why a rule gave no quota
_MOST_STEPS, _TOLERANCE = 200, 1e-10


class ForecastPolicy(PolicySpec):
    """A rule on a forecast."""

    intermediate: Intermediate = "none"
    """A year between the data and the quota, fished by its "quota" or at "recent_f"; or "none"."""
    maintenance: NonNegative | None = None
    """The quota while the fishery is closed, such as one for monitoring."""


class ForecastRule(HarvestRule):
    """Its quota is NaN wherever a step of its arithmetic is."""

    forecasts = True

    def __init__(self, policy: ForecastPolicy) -> None:
        self.intermediate, self.maintenance = policy.intermediate, policy.maintenance or 0.0

    def advise(self, known: Knowledge) -> Advice:
        assert known.forecast is not None
        return self.on_forecast(known.forecast, known)

    @abstractmethod
    def on_forecast(self, outlook: Outlook, known: Knowledge) -> Advice:
        """The advice, from the stock at the start of the quota's year."""

    def _advice(self, quota: Floats, closed: Bools, status: Floats, steps: list[Step]) -> Advice:
        is_lost = np.isnan(sum(values for _, values in steps))
        quota = np.where(is_lost, np.nan, np.where(closed, self.maintenance, quota))
        return Advice(quota, closed, steps=tuple(steps), failure=LACKING, status=status)


def falling_root(excess: Callable[[Floats], Floats], highest: Floats) -> Floats:
    """Where a falling function meets 0, or else the nearer end of 0 to `highest`.

    It is the Illinois method. Each row stops by itself, so none depends on its batch.
    """
    low, high = np.zeros(len(highest)), highest
    at_low, at_high = excess(low), excess(high)
    root = np.where(np.isnan(at_low + at_high), np.nan, np.where(at_low > 0, high, 0.0))
    searching, enough = (at_low > 0) & (at_high < 0), _TOLERANCE * np.minimum(at_low, -at_high)
    last_side = np.zeros(len(highest))
    for _ in range(_MOST_STEPS):
        if not searching.any():
            break
        share = at_low / np.where(searching, at_low - at_high, 1.0)
        root = np.where(searching, low + share * (high - low), root)
        found = excess(root)
        side = np.where(found > 0, 1.0, -1.0)
        kept = np.where(side == last_side, 0.5, 1.0)
        low, at_low = np.where(side > 0, (root, found), (low, kept * at_low))
        high, at_high = np.where(side < 0, (root, found), (high, kept * at_high))
        searching &= (np.abs(found) > enough) & (high - low > _TOLERANCE * high)
        last_side = side
    return root
