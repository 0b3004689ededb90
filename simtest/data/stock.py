"""A stock: its real data, and what is assumed of it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.doubts import DoubtCode

if TYPE_CHECKING:  # it brings kernels with it
    from simtest.data.ages.true_stock import TrueStock


@dataclass(frozen=True)
class Stock:
    """A stock file with its tables read. Excluded and missing observations are left out."""

    name: str
    units: str
    path: Path
    estimator: str  # the one that `simtest fit` uses unless it is told another
    assumptions: Assumptions
    data: DataSets  # one data set
    notes: tuple[str, ...] = ()  # what reading it did that the user should be told
    accept: tuple[DoubtCode, ...] = ()  # the doubts that `fit --strict` lets pass
    truth: "TrueStock | None" = None  # its `[truth]`
    has_real_data: bool = True  # if not, `data` are what the truth's stated parameters expect
