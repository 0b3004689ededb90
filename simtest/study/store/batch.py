"""What one batch of replicates yields, and what yields it."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd

from simtest.data.estimates import Estimates
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws
from simtest.files.csv_text import csv_text

# An array's key is (owner, quantity, part). The owner is an estimator's name, or one of these,
# which no estimator's name can be.
_TRUE, _POLICY, USED = "\0truth", "\0policy", "\0used"
PARTS = ("estimate", "se", "lower", "upper")
Key = tuple[str, str, str]
DUE: Key = (USED, "", "due")  # 1 in the years for which a quota needed an assessment


def true_key(quantity: str) -> Key:
    return _TRUE, quantity, ""


def counterpart_key(estimator: str, quantity: str) -> Key:
    """The truth at an estimator's own time of year, where that is not the truth's."""
    return estimator, quantity, "truth"


def policy_key(series: str) -> Key:
    return _POLICY, series, ""


def status_key(estimator: str) -> Key:
    return estimator, "", "status"


@dataclass
class Batch:
    """Arrays are [replicate, year], with a single row if every replicate has the same."""

    arrays: dict[Key, Floats] = field(default_factory=dict)
    reasons: dict[str, list[str]] = field(default_factory=dict)  # what each status code means
    data: dict[str, bytes] = field(default_factory=dict)  # the synthetic data, as CSV
    loop_failures: dict[str, int] = field(default_factory=dict)  # assessments, by reason

    def add_estimates(self, estimator: str, estimates: Estimates) -> None:
        self.reasons[estimator] = list(estimates.reasons)
        self.arrays[status_key(estimator)] = estimates.status[:, None].astype(float)
        for quantity, series in estimates.quantities.items():
            for part in PARTS:
                table = getattr(series, part)
                # A user's estimator leaves blank whatever it does not give.
                if table is not None and not (np.isnan(table[0, 0]) and np.isnan(table).all()):
                    self.arrays[estimator, quantity, part] = table

    def add_data(self, name: str, table: pd.DataFrame, labels: dict[str, Any]) -> None:
        """Keep a tidy table, with the columns `labels` in front."""
        labelled = table.assign(**labels)[[*labels, *table.columns]]
        self.data[name] = csv_text(labelled).encode()


class Trial(Protocol):
    """One case under one policy: something that can simulate any batch of its replicates."""

    @property
    def years(self) -> Ints: ...

    @property
    def batch_size(self) -> int: ...

    def simulate(self, draws: Draws, labels: dict[str, str] | None) -> Batch:
        """With `labels`, the batch also holds its synthetic data, labelled so."""
        ...
