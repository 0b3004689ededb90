"""What a reader of a fit's bootstrap should know before trusting its numbers."""

from collections.abc import Iterator

import pandas as pd

from simtest.assessment.real_fit import RealFit
from simtest.data.doubts import MANY_FAILED, Caution, doubt
from simtest.data.estimates import Estimates
from simtest.data.noise import closely_followed
from simtest.data.sentences import listed

# The bootstrap's error over the Hessian's, under which the two tell different stories.
_NARROW = 0.6


def bootstrap_warnings(
    fit: RealFit, estimates: pd.DataFrame, resamples: Estimates
) -> Iterator[Caution]:
    """Where the bootstrap's errors or corrections should not be believed."""
    close = closely_followed(fit.data, fit.estimates.log_predicted[0])
    if close and fit.fitted_sigmas is None:
        yield doubt(
            "noise_understated",
            f"The fit follows {listed(close)} much more closely than the CVs allow. The "
            "bootstrap takes its noise from the residuals, so its errors may be too small: use "
            "hessian_lower and hessian_upper.",
        )
    biomass = estimates[estimates["quantity"] == fit.main_quantity]
    if narrow := biomass.loc[biomass["bootstrap_se"] < _NARROW * biomass["se"], "year"].tolist():
        why = "It redraws only the surveys, and misses what they never saw"
        if fit.estimator.sees_ages(fit.data):
            why = "Its indices have the noise of the residuals, and not that of their CVs"
        yield (
            f"The bootstrap's errors of biomass are far smaller than the Hessian's in "
            f"{listed(narrow[::-1])}. {why}: use hessian_lower and hessian_upper there."
        )
    if failed := int((~resamples.converged).sum()):
        text = f"{failed:,} of {len(resamples.status):,} bootstrap fits failed and are left out."
        if failed > MANY_FAILED * len(resamples.status):
            yield doubt(
                "many_failed_fits",
                f"{text} The others are no random sample, so the correction may be wrong: use the "
                "plain estimates, or steady the fit with a prior on an index's catchability.",
            )
        else:
            yield text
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
