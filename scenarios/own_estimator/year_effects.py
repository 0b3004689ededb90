"""An estimator of one's own: a weighted linear model of the log indices.

ln(index) = ln(biomass that year) + ln(catchability), with catchability known where the stock
file gives it. It ignores the catches, and gives no estimate for a year with no survey.
"""

import numpy as np
import pandas as pd


def estimate(catches: pd.DataFrame, observations: pd.DataFrame, settings: dict) -> pd.DataFrame:
    known = {name: index.get("catchability") for name, index in settings["indices"].items()}
    log_value = np.log(observations["value"] / [known[name] or 1 for name in observations["index"]])
    years = pd.get_dummies(observations["year"], dtype=float)
    indices = pd.get_dummies(observations["index"], dtype=float)
    relative = indices[[name for name in indices if known[name] is None]]

    weight = 1 / observations["sigma"].to_numpy()
    design = np.hstack([years, relative]) * weight[:, None]
    covariance = np.linalg.inv(design.T @ design)
    effects = covariance @ design.T @ (log_value.to_numpy() * weight)

    biomass = np.exp(effects[: years.shape[1]])
    se = biomass * np.sqrt(np.diag(covariance)[: years.shape[1]])
    return pd.DataFrame(
        {"quantity": "biomass", "year": years.columns, "estimate": biomass, "se": se}
    )
