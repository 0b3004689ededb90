"""What every diagnostic ends in."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Diagnostic:
    """Tables by name, and a verdict. `passed` is None if the data allow no test."""

    name: str
    passed: bool | None
    verdict: str
    tables: dict[str, pd.DataFrame]
