"""What every diagnostic ends in."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Diagnostic:
    """Tables by name, and a verdict. `passed` is None if the data allow no test."""

    name: str
    passed: bool | None
    verdict: str
    tables: dict[str, pd.DataFrame]


def listed(items: Iterable[object], most: int = 6) -> str:
    """Items for a sentence."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")
