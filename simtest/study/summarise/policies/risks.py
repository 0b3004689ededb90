"""The three risks of a spawning biomass under a limit.

Risk 3 is the largest of the yearly shares. Where several years are about as bad, it varies less
than any one of them: down to half as much. Its error is therefore the spread of the largest share
when all are drawn again, from a normal with their covariance. Chance has already set the years
further apart than they are, so each one's gap to the worst is first cut by half of its own error.
To pair it with another policy's, each year counts by how often it is the largest in those draws.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from simtest.engine.arrays import Floats, Ints
from simtest.engine.monte_carlo import proportion
from simtest.engine.streams import Draws
from simtest.study.summarise.policies.counted_years import BIOMASS, CountedYears, Measured, averaged

_TIE = 1e-5
_REDRAWS = 2000
_MOST_YEARS = 128  # only the worst are drawn again; with more, the error errs high


def risks(years: CountedYears, limit: float) -> Iterator[Measured]:
    """The mean yearly chance, the chance of ever, and the highest yearly chance."""
    yield averaged("risk_1", years.below(BIOMASS, limit), limit)
    by_year, ever = np.zeros(years.length, dtype=np.int64), 0
    for table in years.batches(BIOMASS):
        under = table < limit
        by_year, ever = by_year + under.sum(axis=0), ever + int(under.any(axis=1).sum())
    at_all = years.scores(lambda table: (table < limit).any(axis=1), BIOMASS)
    yield Measured("risk_2", proportion(ever, years.replicates), limit, at_all)
    worst = np.argsort(-by_year, kind="stable")[: min(np.count_nonzero(by_year), _MOST_YEARS)]
    highest, error = proportion(int(by_year.max()), years.replicates)
    weights = np.ones(len(worst))
    if len(worst) > 1:
        error, weights = _redraw_largest(years, limit, worst)
    at_worst = years.scores(
        lambda table: ((table[:, worst] < limit) * weights).sum(axis=1), BIOMASS
    )
    yield Measured("risk_3", (highest, error), limit, at_worst)


def _redraw_largest(years: CountedYears, limit: float, worst: Ints) -> tuple[float, Floats]:
    """The error of the largest share, and each year's part in it. `worst` starts with that year."""
    both = np.zeros((len(worst), len(worst)))  # whole numbers, so the batches leave no trace
    for table in years.batches(BIOMASS):
        under = (table[:, worst] < limit).astype(float)
        both += under.T @ under
    shares = np.diag(both) / years.replicates
    if shares[0] == 1:
        return 0.0, np.zeros(len(worst))
    covariance = (both / years.replicates - np.outer(shares, shares)) / years.replicates
    gap_variances = np.diag(covariance) + covariance[0, 0] - 2 * covariance[0]
    gaps = np.maximum(shares[0] - shares - np.sqrt(np.maximum(gap_variances, 0.0)) / 2, 0.0)
    # The symmetric root, unlike the eigenvectors, is the same on every machine.
    variances, axes = np.linalg.eigh(covariance)
    root = (axes * np.sqrt(np.maximum(variances, 0.0))) @ axes.T
    drawn = _normals()[:, : len(worst)] @ root - gaps
    error = float(drawn.max(axis=1).std())
    # Years that always go together tie, and share the part whichever way the rounding falls.
    is_largest = drawn >= drawn.max(axis=1, keepdims=True) - _TIE * error
    return error, (is_largest / is_largest.sum(axis=1, keepdims=True)).mean(axis=0)


@cache
def _normals() -> Floats:
    normals = Draws(0, 0, 1).generator("worst year", 0).standard_normal((_REDRAWS, _MOST_YEARS))
    return np.asarray(normals / normals.std(axis=0))
