"""The built-in SMPAR dressed as a user's estimator: a function, and a program."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets, Design
from simtest.estimators.smpar.estimator import Smpar
from simtest.stock_files.load import load_stock


def estimate(catches, observations, settings):
    count = catches["replicate"].nunique()
    one = observations[observations["replicate"] == 1]
    design = Design(
        one["index"].to_numpy(str), *(one[name].to_numpy() for name in ("year", "time", "sigma"))
    )
    catch, temperature = (
        catches[name].to_numpy().reshape(count, -1) for name in ("catch", "temperature")
    )
    years, log_values = (
        catches["year"].unique(),
        np.log(observations["value"].to_numpy()).reshape(count, -1),
    )
    assumptions = Assumptions(**{key: value for key, value in settings.items() if key != "options"})
    fits = Smpar(assumptions).fit(
        DataSets(years, catch, {"temperature": temperature}, design, log_values)
    )
    return pd.concat(
        catches[["replicate", "year"]].assign(
            quantity=name, estimate=series.estimate.ravel(), se=series.se.ravel()
        )
        for name, series in fits.quantities.items()
    )


if __name__ == "__main__":
    folder = Path(sys.argv[-1])
    given = pd.read_csv(folder / "settings.csv").set_index("key")["value"]
    settings = load_stock("anchovy_1994").assumptions.model_dump()
    settings["biology"]["natural_mortality"] = float(given["biology.natural_mortality"])
    tables = (pd.read_csv(folder / f"{name}.csv") for name in ("catches", "observations"))
    estimate(*tables, settings).to_csv(folder / "estimates.csv", index=False)
