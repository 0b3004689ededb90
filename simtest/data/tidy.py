"""Data sets as tidy tables, for users' code and for `--save-data`."""

import numpy as np
import pandas as pd

from simtest.data.data_sets import DataSets


def catch_table(data: DataSets) -> pd.DataFrame:
    """replicate (from 1 in each batch), year, catch, each of several fleets', and covariates."""
    shape = (len(data), len(data.years))
    columns = {
        "replicate": np.arange(1, len(data) + 1)[:, None],
        "year": data.years,
        "catch": data.catch,
    }
    if len(data.fleet_catch) > 1:
        columns |= {f"catch_{name}": catch for name, catch in data.fleet_catch.items()}
    return pd.DataFrame(
        {
            name: np.broadcast_to(v, shape).ravel()
            for name, v in {**columns, **data.covariates}.items()
        }
    )


def observation_table(data: DataSets, default_time: float) -> pd.DataFrame:
    """replicate, index, year, time, value, sigma."""
    design = data.design
    columns = {
        "replicate": np.arange(1, len(data) + 1)[:, None],
        "index": design.index,
        "year": design.year,
        "time": design.times(default_time),
        "value": np.exp(data.log_values),
        "sigma": design.sigma,
    }
    shape = data.log_values.shape
    table = pd.DataFrame({name: np.broadcast_to(v, shape).ravel() for name, v in columns.items()})
    # An index that stops while the fishery is closed has no value then.
    return table.dropna(subset="value", ignore_index=True)
