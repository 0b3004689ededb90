"""How each parameter of a production model is treated, and what a fit says of its priors."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from simtest.data.priors import InverseGammaPrior, LognormalPrior, Setting, ShapePrior
from simtest.data.sentences import listed, rounded
from simtest.engine.arrays import Floats
from simtest.engine.monte_carlo import NORMAL_95
from simtest.estimators.limits import LARGEST_LOG_ERROR
from simtest.estimators.priors import PriorTerm

# A standard error above this share of the prior's: the data bring about a third of what is known.
_MOSTLY_PRIOR = 0.8
_CURVE_REACH = np.linspace(-3.5, 3.5, 57)  # in standard errors


class Treatment(NamedTuple):
    """One parameter, under its name in `fit.json`."""

    name: str
    setting: Setting
    is_default: bool

    @property
    def fixed(self) -> float | None:
        return self.setting if isinstance(self.setting, float) else None

    @property
    def prior(self) -> LognormalPrior | ShapePrior | InverseGammaPrior | None:
        return None if isinstance(self.setting, float | str) else self.setting

    @property
    def wording(self) -> str:
        if isinstance(self.setting, InverseGammaPrior):
            return "inverse gamma {:g}, {:g}".format(*self.setting.inverse_gamma)
        if isinstance(self.setting, LognormalPrior | ShapePrior):
            return f"median {rounded(self.setting.median)}, sigma {rounded(self.setting.sigma)}"
        return "free" if self.fixed is None else f"fixed at {rounded(self.fixed, 4)}"


class Finding(NamedTuple):
    """What a fit makes of one parameter. For the shape, the logarithm is that of 1 + p."""

    treatment: Treatment
    term: PriorTerm | None
    log_value: float
    error: float  # of the logarithm; NaN if it is fixed or has none

    def natural(self, log_value: Floats | float) -> Floats:
        return np.expm1(log_value) if self.treatment.name == "shape" else np.exp(log_value)

    @property
    def share_of_prior(self) -> float:
        """Its standard error over the one that its prior alone would give."""
        return np.nan if self.term is None else self.error / self.term.prior.sigma


def log_error(variance: float) -> float:
    """A standard error, or NaN where the Hessian gives none."""
    return float(np.sqrt(variance)) if 0 < variance < LARGEST_LOG_ERROR**2 else np.nan


def prior_tables(findings: Sequence[Finding]) -> dict[str, pd.DataFrame]:
    """priors.csv, and the densities of each prior and its estimate in prior_curves.csv."""
    rows, curves = [], []
    for found in findings:
        treatment, reach = found.treatment, NORMAL_95 * found.error
        value = found.natural(found.log_value) if treatment.fixed is None else treatment.fixed
        rows.append(
            {
                "parameter": treatment.name,
                "assumed": treatment.wording,
                "source": "default" if treatment.is_default else "stated",
                "estimate": float(value),
                "lower": float(found.natural(found.log_value - reach)),
                "upper": float(found.natural(found.log_value + reach)),
                "log_se": found.error,
                "se_over_prior": found.share_of_prior,
            }
        )
        if found.term is not None and np.isfinite(found.error):
            curves.append(_densities(found, found.term))
    tables = {"priors": pd.DataFrame(rows)}
    return tables | ({"prior_curves": pd.concat(curves, ignore_index=True)} if curves else {})


def _densities(found: Finding, term: PriorTerm) -> pd.DataFrame:
    """Of the logarithm."""
    # A vague prior is drawn only near the estimate.
    width = min(term.prior.sigma, max(10 * found.error, 1.0))
    own = found.log_value + found.error * _CURVE_REACH
    logs = np.union1d(np.log(term.prior.median) + width * _CURVE_REACH, own).clip(-300, 300)
    fitted = np.exp(-0.5 * ((logs - found.log_value) / found.error) ** 2)
    columns = {
        "parameter": term.name,
        "value": np.exp(logs),
        "prior": np.exp(-term.rise(logs) - term.constant),
        "estimate": fitted / (found.error * np.sqrt(2 * np.pi)),
    }
    return pd.DataFrame(columns)


def prior_warnings(findings: Sequence[Finding]) -> Iterator[str]:
    """The estimates that are little more than their priors."""
    weak = [found for found in findings if found.share_of_prior > _MOSTLY_PRIOR]
    if weak:
        shares = (f"{f.treatment.name} ({f.share_of_prior:.0%})" for f in weak)
        yield (
            "Little more than its prior, with a standard error near the prior's own: "
            f"{listed(shares)}. The data say little there, so try other priors."
        )
