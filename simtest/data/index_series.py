"""An index as a yearly series, whose values a closed fishery may have left missing."""

import numpy as np

from simtest.data.data_sets import DataSets
from simtest.engine.arrays import Floats


class IndexSeries:
    """A year with several observations has their geometric mean. Tables are [year, data set]."""

    def __init__(self, data: DataSets, name: str) -> None:
        self.data, self._own = data, np.flatnonzero(data.design.index == name)
        self.years = np.unique(data.design.year[self._own])

    def logs(self, first: int = 0) -> Floats:
        """The log of each year's value, from this position in `years` on. At least one row."""
        found = np.full((max(len(self.years[first:]), 1), len(self.data)), np.nan)
        for at, year in enumerate(self.years[first:]):
            columns = self._own[self.data.design.year[self._own] == year]
            found[at] = sum(self.data.log_values[:, column] for column in columns) / len(columns)
        return found

    def latest(self, count: int) -> tuple[Floats, Floats]:
        """The years and the logs of the latest values; the first are NaN if there are too few."""
        first = max(len(self.years) - count, 0)
        logs = self.logs(first)
        if len(self.years) >= count and not np.isnan(logs).any():
            return np.broadcast_to(self.years[first:, None].astype(float), logs.shape), logs
        logs = self.logs()
        years = np.where(np.isnan(logs), np.nan, self.years[:, None] if len(self.years) else np.nan)
        return latest_known(years, count), latest_known(logs, count)


def latest_known(table: Floats, count: int) -> Floats:
    """Each column's last `count` entries that are not NaN, after NaN for any that it lacks."""
    padded = np.vstack([np.full((count, table.shape[1]), np.nan), table])
    order = np.argsort(~np.isnan(padded), axis=0, kind="stable")
    return np.take_along_axis(padded, order[-count:], axis=0)
