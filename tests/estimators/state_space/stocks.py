"""Stock files for the tests of the state-space model."""

import numpy as np
import pandas as pd

from tests.support import ROOT, stock_file

FREE = 'r = "free"\nK = "free"\ninitial_depletion = 1\n'


def tuna(folder, production="", index=""):
    """The bundled invented stock, with these lines under its index and under [production]."""
    return stock_file(folder, name="invented_tuna", extra=f"{index}\n[production]\n{production}\n")


def tuna_with_survey(folder, production="", survey=""):
    """The same, with a survey in every other year, late in the year and with given errors."""
    table = pd.read_csv(ROOT / "simtest" / "stocks" / "invented_tuna.csv")
    noise = np.exp(0.25 * np.random.default_rng(2).standard_normal(len(table)))
    table["survey"] = (4 * table["cpue"] * noise).where(table["year"] % 2 == 0)
    table["survey_sigma"] = (0.1 + 0.005 * table.index.to_series()).where(table["year"] % 2 == 0)
    path = tuna(folder, production, f"[indices.survey]\ntime = 0.7\n{survey}")
    table.to_csv(path.with_suffix(".csv"), index=False)
    return path
