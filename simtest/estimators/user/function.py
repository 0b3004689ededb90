"""A user's Python function as an estimator."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from simtest.data.ages.compositions import composition_table
from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates, join_estimates
from simtest.data.tidy import catch_table, observation_table
from simtest.engine.batches import cut
from simtest.estimators.user import tables
from simtest.estimators.user.spec import PythonSpec
from simtest.plugins.code import UserCode
from simtest.plugins.functions import CallFailed, give_back, take_server


@dataclass(frozen=True)
class FunctionEstimator:
    """Calls `function(catches, observations, settings)` for each data set, or for each batch."""

    spec: PythonSpec
    code: UserCode
    assumptions: Assumptions
    default_time: float  # of an observation for which the files give none

    def fit(self, data: DataSets) -> Estimates:
        settings = tables.settings(self.assumptions, self.spec.options)
        parts, server = [], None
        for rows in cut(len(data), len(data) if self.spec.batch else 1):
            if server is None or not server.is_alive():
                try:
                    server = take_server(self.code)
                except CallFailed as failure:
                    parts.append(tables.failed(data.rows(slice(rows.start, None)), str(failure)))
                    break
            some = data.rows(slice(rows.start, rows.stop))
            try:
                returned = server.ask(self._arguments(some, settings), self.spec.timeout)
                parts.append(tables.read_estimates(returned, some))
            except CallFailed as failure:
                parts.append(tables.failed(some, str(failure)))
        if server is not None and server.is_alive():
            give_back(server)
        return join_estimates(parts)

    def _arguments(self, data: DataSets, settings: dict[str, Any]) -> tuple[object, ...]:
        def as_given(table: pd.DataFrame) -> pd.DataFrame:
            return table if self.spec.batch else table.drop(columns="replicate")

        if data.compositions:
            settings = settings | {"compositions": as_given(composition_table(data.compositions))}
        observations = observation_table(data, self.default_time)
        return as_given(catch_table(data)), as_given(observations), settings
