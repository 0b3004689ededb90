"""The escapement rule: catch what leaves enough to spawn next year, up to a cap on F."""

from typing import ClassVar, Literal

from simtest.dynamics.forecast.outlook import Outlook
from simtest.engine.arrays import Floats
from simtest.policies.forecasting import ForecastPolicy, ForecastRule, falling_root
from simtest.policies.interface import Advice, HarvestRule, Knowledge, Step
from simtest.policies.thresholds import BiomassThreshold, FishingThreshold


class EscapementPolicy(ForecastPolicy):
    """The catch that leaves a given spawning biomass."""

    threshold_keys: ClassVar[tuple[str, ...]] = ("escapement", "max_fishing_mortality")

    rule: Literal["escapement"]
    """The catch that leaves `escapement` to spawn in the year after the quota's."""
    escapement: BiomassThreshold
    """The spawning biomass to leave, with no fishing in that year."""
    max_fishing_mortality: FishingThreshold = 5.0
    """The cap on F."""

    def build(self) -> HarvestRule:
        return _Escapement(self)


class _Escapement(ForecastRule):
    needs_dynamics = True

    def __init__(self, policy: EscapementPolicy) -> None:
        super().__init__(policy)
        self._policy = policy

    def on_forecast(self, outlook: Outlook, known: Knowledge) -> Advice:
        wanted = known.level(self._policy.escapement)
        cap, none = known.level(self._policy.max_fishing_mortality), known.level(0.0)

        def left(fishing: Floats) -> Floats:
            return outlook.fished(fishing, False).following.fished(none, False).spawning_biomass

        fishing = falling_root(lambda fishing: left(fishing) - wanted, cap)
        unfished, catch = left(none), outlook.fished(fishing, False).catch
        steps: list[Step] = [
            (f"spawning biomass in {known.year + 1} with no catch", unfished),
            ("escapement", wanted),
            ("cap on F", cap),
            ("F", fishing),
            (f"spawning biomass in {known.year + 1} after that F", left(fishing)),
            ("catch at that F", catch),
        ]
        return self._advice(catch, fishing == 0, unfished, steps)
