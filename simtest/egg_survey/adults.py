"""The adult parameters: Picquelle and Hewitt (1983), equations 6, 7 and 10.

Over the n hauls that have a parameter, with means y_i from samples of size m_i (mean size m):

    y = sum(m_i y_i) / sum(m_i)                                              (6)
    Var(y) = sum(d_i^2),    d_i = (m_i / m) (y_i - y) / sqrt(n (n - 1))      (7)

The covariance of two parameters is sum(d_i d'_i), with d_i = 0 where a haul lacks one. That is
equation 7's own form when nothing is missing, and it is a valid covariance matrix whatever is.
A batch fecundity that is predicted from a regression gains

    sum((m_i / m)^2 V_i) / n,    V_i = s^2 / n_h + (w_i - w_h)^2 Var(slope)  (10)

where w_i is the haul's mean ovary-free weight, and w_h that of the n_h females of the regression.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simtest.egg_survey.hauls import HaulSamples
from simtest.egg_survey.problems import NoEstimate
from simtest.egg_survey.regressions import Regression
from simtest.egg_survey.samples import HaulMeans, Trawls
from simtest.engine.arrays import Floats

_IF_ZERO = {
    "spawning_fraction": "No sampled female was spawning, so the biomass would be infinite. "
    "Check the scoring, or give spawning_fraction under [parameters] from another survey.",
    "sex_ratio": "No sexed fish is female. Check the table.",
}


@dataclass(frozen=True)
class Adults:
    """The parameters that come from trawls, in the order of `names`."""

    names: tuple[str, ...]
    means: Floats
    covariance: Floats
    by_haul: dict[str, HaulMeans]  # with ovary_free_weight if fecundity is predicted from it
    regressions: dict[str, Regression]
    sources: dict[str, str]


def adult_parameters(trawls: Trawls, names: Sequence[str]) -> Adults:
    """Estimate the named parameters."""
    samples = HaulSamples(trawls)
    _check_hauls(len(trawls.hauls), "fish")
    by_haul = {name: samples.means(name) for name in names}
    means, deviations = np.empty(len(names)), np.zeros((len(names), len(trawls.hauls)))
    for row, (name, hauls) in enumerate(by_haul.items()):
        present = np.flatnonzero(hauls.size)
        count = len(present)
        _check_hauls(count, name)
        share, values = hauls.size[present] / hauls.size.sum(), hauls.mean[present]
        means[row] = share @ values
        deviations[row, present] = share * (values - means[row]) * math.sqrt(count / (count - 1))
        if means[row] <= 0:
            raise NoEstimate(
                "trawls",
                f"the {name.replace('_', ' ')} is {'zero' if means[row] == 0 else 'negative'}",
                _IF_ZERO.get(name, "Check the table, and the units of any regression."),
            )
    covariance = deviations @ deviations.T
    if "batch_fecundity" in samples.regressions:
        weights = by_haul["ovary_free_weight"] = samples.means("ovary_free_weight")
        at = list(names).index("batch_fecundity")
        covariance[at, at] += _regression_error(samples.regressions["batch_fecundity"], weights)
    return Adults(tuple(names), means, covariance, by_haul, samples.regressions, samples.sources)


def resampled_means(hauls: HaulMeans, times_drawn: Floats) -> Floats:
    """Equation 6 for each row of `times_drawn`, [resample, haul]."""
    totals = np.where(hauls.size > 0, hauls.size * hauls.mean, 0.0)
    return np.asarray((times_drawn @ totals) / (times_drawn @ hauls.size))


def _regression_error(line: Regression, weights: HaulMeans) -> float:
    present = np.flatnonzero(weights.size)
    share = weights.size[present] / weights.size.sum()
    return len(present) * float(share**2 @ line.prediction_variance(weights.mean[present]))


def _check_hauls(count: int, name: str) -> None:
    if count < 2:
        raise NoEstimate(
            "trawls",
            f"{'only a single haul' if count else 'no haul'} has {name.replace('_', ' ')}",
            "A variance between hauls needs at least two. Add hauls, or give the mean and its "
            "variance under [parameters].",
        )
