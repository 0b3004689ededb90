"""What a reader of a fit should know before trusting its numbers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from simtest.assessment.bootstrap import closely_followed
from simtest.assessment.diagnostic import listed
from simtest.assessment.real_fit import RealFit
from simtest.assessment.tables import parameter_errors
from simtest.data.estimates import Estimates

# Standard errors, on the log or logit scale, past which a warning is due.
_LOOSE_PARAMETER, _LOOSE_SCALE = 3.0, 0.5
_UNSEEN_YEARS = 3
# The bootstrap's error over the Hessian's, under which the two tell different stories.
_NARROW = 0.6


def data_warnings(fit: RealFit) -> Iterator[str]:
    """What the data do not settle."""
    indices = [fit.estimator.assumptions.indices[name] for name in set(fit.data.design.index)]
    if not any(index.catchability is not None and index.weight > 0 for index in indices):
        yield (
            "No index has a fixed catchability, so only the catches inform the scale of the "
            "biomass. Trust its trend more than its level."
        )
    for name, value in fit.overruled_priors.items():
        yield f"The fit overrules the prior on {name}, which it puts at {value:.3g}."
    years, seen = fit.data.years, fit.data.design.year
    if "recruitment" in fit.estimates.quantities and seen[0] - years[0] > _UNSEEN_YEARS:
        yield (
            f"Nothing is observed before {seen[0]}, so the earlier biomass is little more than "
            "extrapolation, and can be absurd. Consider starting the table later."
        )
    if years[-1] - seen[-1] > 1:
        yield f"Nothing is observed after {seen[-1]}, so the later biomass is only a projection."
    relative_error = np.nan_to_num(fit.biomass.se[0] / fit.biomass.estimate[0], nan=np.inf).min()
    if relative_error > _LOOSE_SCALE:
        best = f"{relative_error:.0%} at best" if np.isfinite(relative_error) else "unknown"
        yield f"The data barely fix the scale of the biomass: its CV is {best}."
    if loose := np.array(fit.names)[~(parameter_errors(fit) < _LOOSE_PARAMETER)].tolist():
        yield (
            f"Not identified by these data: {listed(loose)}. The estimate may lie at the edge of "
            "what is possible, and whatever depends on it cannot be trusted."
        )


def bootstrap_warnings(
    fit: RealFit, estimates: pd.DataFrame, resamples: Estimates
) -> Iterator[str]:
    """Where the bootstrap's errors or corrections should not be believed."""
    if close := closely_followed(fit.data, fit.estimates.log_predicted[0]):
        yield (
            f"The fit follows {listed(close)} much more closely than the CVs allow. The "
            "bootstrap takes its noise from the residuals, so its errors may be too small."
        )
    biomass = estimates[estimates["quantity"] == fit.main_quantity]
    if narrow := biomass.loc[biomass["bootstrap_se"] < _NARROW * biomass["se"], "year"].tolist():
        yield (
            f"The bootstrap's errors of biomass are far smaller than the Hessian's in "
            f"{listed(narrow[::-1])}. It redraws only the surveys, and misses what they never "
            "saw: use hessian_lower and hessian_upper there."
        )
    if failed := int((~resamples.converged).sum()):
        yield f"{failed:,} of {len(resamples.status):,} bootstrap fits failed and are left out."
    for quantity, rows in estimates[estimates["estimate"] > 0].groupby("quantity", sort=False):
        corrected, name = rows["corrected"], str(quantity).replace("_", " ")
        is_far = (corrected < rows["hessian_lower"]) | (corrected > rows["hessian_upper"])
        if years := rows.loc[corrected <= 0, "year"].tolist():
            yield f"The corrected {name} is not positive in {listed(years)}: its bias is too great."
        if years := rows.loc[is_far & (corrected > 0), "year"].tolist():
            yield (
                f"The corrected {name} lies outside the Hessian's 95% interval in {listed(years)}. "
                "So large a correction is not to be trusted."
            )
