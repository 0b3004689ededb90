"""What a policy's section of a scenario must provide."""

from abc import abstractmethod
from collections.abc import Collection

from simtest.files.spec import Positive, Problems, Spec
from simtest.policies.interface import HarvestRule


class PolicySpec(Spec):
    """A policy's keys. A key in a problem is counted from its own section."""

    females_per_male: Positive = 1.0
    """The sex ratio x of the catch. A catch Q costs the spawning stock Q * 2x / (1 + x)."""

    @abstractmethod
    def build(self) -> HarvestRule:
        """The rule."""

    def check(self, indices: Collection[str]) -> Problems:
        """Why it cannot be applied to a stock with these indices."""
        yield from ()

    def idle_keys(self, fallback: str | None) -> Problems:
        """Keys that change nothing, each with the reason. `fallback` is None if none can occur."""
        yield from ()

    @property
    def removal_per_catch(self) -> float:
        """The spawning biomass (twice the females') that one unit of catch takes."""
        return 2 * self.females_per_male / (1 + self.females_per_male)
