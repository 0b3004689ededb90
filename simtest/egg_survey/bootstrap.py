"""A bootstrap over tows and hauls.

Whole tows and whole hauls are drawn with replacement, so that what their counts and their fish
have in common is kept. Where the strata's areas come from the station weights, tows are drawn from
the whole survey and the areas vary with them; where the areas are given, within each stratum.
The fecundity line is drawn from its normal sampling distribution, and parameters that were given
as summaries from a lognormal with their means and covariances.
"""

import numpy as np

from simtest.egg_survey.adults import Adults, resampled_means
from simtest.egg_survey.biomass import spawning_biomass
from simtest.egg_survey.eggs import resampled_production
from simtest.egg_survey.estimator import Estimate
from simtest.egg_survey.samples import PARAMETERS, SurveyData, Tows
from simtest.engine.arrays import Floats
from simtest.engine.batches import cut

_RESAMPLES_AT_ONCE = 250


def bootstrap(
    data: SurveyData, found: Estimate, resamples: int, random: np.random.Generator
) -> Floats:
    """The biomass of each resample; NaN where it has none."""
    with np.errstate(divide="ignore", invalid="ignore"):
        biomass = np.concatenate(
            [
                _biomass(data, found, len(part), random)
                for part in cut(resamples, _RESAMPLES_AT_ONCE)
            ]
        )
    return np.where(np.isfinite(biomass) & (biomass >= 0), biomass, np.nan)


def spread(biomass: Floats) -> tuple[float, float, float]:
    """The standard error and the 95% percentile interval; NaN if most resamples failed."""
    kept = biomass[~np.isnan(biomass)]
    if 2 * len(kept) < len(biomass):
        return np.nan, np.nan, np.nan
    # These plotting positions leave 2.5% in each tail however few the resamples.
    lower, upper = np.quantile(kept, [0.025, 0.975], method="weibull")
    return float(kept.std(ddof=1)), float(lower), float(upper)


def _biomass(data: SurveyData, found: Estimate, count: int, random: np.random.Generator) -> Floats:
    drawn: dict[str, Floats] = {}
    if isinstance(data.eggs, Tows):
        times_drawn = _draw_tows(data.eggs, count, random)
        drawn["egg_production"] = resampled_production(data.eggs, times_drawn)
    if found.adults is not None:
        drawn |= _draw_adults(found.adults, count, random)
    given = [at for at, name in enumerate(PARAMETERS) if name not in drawn]
    if given:
        values = _lognormal(
            found.means[given], found.covariance[np.ix_(given, given)], count, random
        )
        drawn |= {PARAMETERS[at]: row for at, row in zip(given, values, strict=True)}
    parameters = np.array([drawn[name] for name in PARAMETERS])
    return spawning_biomass(parameters, data.area, data.tonnes_per_weight)


def _times_drawn(units: int, count: int, random: np.random.Generator) -> Floats:
    picks = random.integers(units, size=(count, units)) + units * np.arange(count)[:, None]
    return np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape).astype(np.float64)


def _draw_tows(tows: Tows, count: int, random: np.random.Generator) -> Floats:
    if tows.stratum_areas is None:
        return _times_drawn(len(tows.stratum), count, random)
    times_drawn = np.empty((count, len(tows.stratum)))
    for stratum in np.unique(tows.stratum):
        inside = np.flatnonzero(tows.stratum == stratum)
        times_drawn[:, inside] = _times_drawn(len(inside), count, random)
    return times_drawn


def _draw_adults(adults: Adults, count: int, random: np.random.Generator) -> dict[str, Floats]:
    times_drawn = _times_drawn(len(adults.by_haul[adults.names[0]].size), count, random)
    drawn = {name: resampled_means(hauls, times_drawn) for name, hauls in adults.by_haul.items()}
    if "batch_fecundity" in adults.regressions:
        variance = adults.regressions["batch_fecundity"].prediction_variance(
            drawn["ovary_free_weight"]
        )
        drawn["batch_fecundity"] += np.sqrt(variance) * random.standard_normal(count)
    return drawn


def _lognormal(
    means: Floats, covariance: Floats, count: int, random: np.random.Generator
) -> Floats:
    relative = covariance / np.outer(means, means)
    sigma = np.sqrt(np.log1p(relative.diagonal()))
    # Keeping the correlations as they are keeps the matrix valid on the log scale.
    scale = sigma / np.sqrt(np.where(sigma > 0, relative.diagonal(), 1.0))
    logs = random.multivariate_normal(
        np.log(means) - sigma**2 / 2, relative * np.outer(scale, scale), count, method="eigh"
    )
    return np.exp(logs).T
