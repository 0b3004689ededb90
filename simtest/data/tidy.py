"""Data sets as tidy tables, for users' code and for `--save-data`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simtest.data.data_sets import DataSets
from simtest.engine.arrays import Floats, Ints


def catch_table(data: DataSets) -> pd.DataFrame:
    """replicate (from 1 in each batch), year, catch, each of several fleets', and covariates."""
    columns = {"replicate": _numbers(data)[:, None], "year": data.years, "catch": data.catch}
    if len(data.fleet_catch) > 1:
        columns |= {f"catch_{name}": catch for name, catch in data.fleet_catch.items()}
    columns |= {name: table for name, table in data.covariates.items() if name not in columns}
    return _flat(columns, (len(data), len(data.years)))


def yearly_table(data: DataSets, series: Mapping[str, Floats], label: str) -> pd.DataFrame:
    """replicate, year, the column `label` with each series' name, and value."""
    shape = len(data), len(data.years)
    columns = {
        "replicate": _numbers(data)[:, None, None],
        "year": data.years,
        label: np.array(list(series))[:, None],
        "value": np.stack([np.broadcast_to(table, shape) for table in series.values()], axis=1),
    }
    return _flat(columns, (len(data), len(series), len(data.years)))


def observation_table(data: DataSets, default_time: float) -> pd.DataFrame:
    """replicate, index, year, time, value, sigma."""
    design = data.design
    columns = {
        "replicate": _numbers(data)[:, None],
        "index": design.index,
        "year": design.year,
        "time": design.times(default_time),
        "value": np.exp(data.log_values),
        "sigma": design.sigma,
    }
    # An index that stops while the fishery is closed has no value then.
    return _flat(columns, data.log_values.shape).dropna(subset="value", ignore_index=True)


def _numbers(data: DataSets) -> Ints:
    return np.arange(1, len(data) + 1)


def _flat(columns: Mapping[str, ArrayLike], shape: tuple[int, ...]) -> pd.DataFrame:
    return pd.DataFrame({name: np.broadcast_to(v, shape).ravel() for name, v in columns.items()})
