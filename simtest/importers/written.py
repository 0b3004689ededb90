"""What `simtest init` returns."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class InitResult:
    """The files that `init` wrote, and what it has to say of them."""

    stock: Path
    """The commented stock file."""
    scenario: Path
    """The self-test scenario; for an assessment with no index, `quota_rules`."""
    tables: list[Path]
    """The clean tables that the stock file names."""
    notes: list[str]
    """What was left out and what was assumed."""
    warnings: list[str]
    """What must be checked, or settled in the stock file, before any fit."""
    quota_rules: Path | None = None
    """For a fitted assessment, a scenario that projects it under some policies."""
    is_complete: bool = False
    """Whether the stock file has all that its scenarios need, with nothing to fill in."""
    production_test: Path | None = None
    """For catches and indices, a self-test of `state_space`, which needs no biology."""
