"""Parameters drawn from a fit's uncertainty: exp(-objective), with flat priors on their scale."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from simtest.data.doubts import Caution, doubt
from simtest.engine.arrays import Floats
from simtest.engine.metropolis import CHAINS, Sample, sample
from simtest.engine.streams import Draws
from simtest.operating.spec import Conditions, Fit

# A fit with a larger standard error than this in a logarithm gives no sensible truths.
_WIDEST_ERROR = 3.0
# The flat priors end this far from the fit, a factor of 1,100, or some would have no end.
_REACH = 7.0
_FAR, _MANY = 5.0, 0.02  # draws this far out, this often, are there by the priors' leave
_CORRELATED = 0.3
_MOST_DRAWS = 32 * CHAINS


def draw_parameters(fit: Fit, conditions: Conditions) -> tuple[Floats, tuple[Caution, ...]]:
    """A row for each replicate, up to a limit, and what is doubtful about them."""
    if not fit.names:
        problem = "every parameter is fixed, so there is none to draw."
        raise conditions.error("operating_model.uncertainty", problem)
    variances = zip(fit.names, np.diag(fit.covariance), strict=True)
    if loose := [name for name, variance in variances if not variance < _WIDEST_ERROR**2]:
        problem = f"the data barely fix {', '.join(loose)}, so no sensible truths can be drawn."
        raise conditions.error("operating_model.uncertainty", problem)
    if not np.linalg.eigvalsh(fit.covariance)[0] > 0:
        problem = "the fit is not at a clear optimum, so no sensible truths can be drawn."
        raise conditions.error("operating_model.uncertainty", problem)
    identity = fit.parameters.tobytes() + fit.covariance.tobytes()
    count = min(conditions.replicates, _MOST_DRAWS)
    # The chains draw in whole rounds, so any count within one asks for the same work.
    found = _sample(_Request(identity, conditions.seed, -(-count // CHAINS) * CHAINS, fit))
    return found.points, tuple(_cautions(fit, found, conditions.replicates))


@dataclass(frozen=True)
class _Request:
    identity: bytes  # fits with the same optimum and curvature are the same fit
    seed: int
    count: int
    fit: Fit = field(compare=False)


@lru_cache(maxsize=8)  # each case of a sweep, and each round of `tune`, asks again
def _sample(request: _Request) -> Sample:
    fit = request.fit

    def objective(points: Floats) -> Floats:
        is_near = (np.abs(points - fit.parameters) < _REACH).all(axis=1)
        return np.where(is_near, fit.objective_at(points), np.inf)

    random = Draws(request.seed, 0, 1).generator("truth parameters", 0)
    return sample(objective, fit.parameters, fit.covariance, request.count, random)


def _cautions(fit: Fit, found: Sample, replicates: int) -> Iterator[Caution]:
    far_shares = (np.abs(found.points - fit.parameters) > _FAR).mean(axis=0)
    if unbounded := [n for n, share in zip(fit.names, far_shares, strict=True) if share > _MANY]:
        yield doubt(
            "not_identified",
            f"The data set no limit to {', '.join(unbounded)}, so the drawn truths reach as far as "
            "they are allowed, a thousandfold from the fit, and their spread is arbitrary. Give "
            "the fit a prior or a fixed value, or leave out operating_model.uncertainty.",
        )
    elif not found.is_settled:
        yield doubt(
            "not_identified",
            "The fit's uncertainty has so awkward a shape that the drawn truths may not cover it. "
            "Give the fit a prior or a fixed value, and compare two seeds.",
        )
    if replicates > (CHAINS if found.correlation > _CORRELATED else _MOST_DRAWS):
        how = f"share {_MOST_DRAWS:,} drawn truths"
        if replicates <= _MOST_DRAWS:
            how = f"have drawn truths that are correlated past the first {CHAINS:,}"
        yield (
            f"The {replicates:,} replicates {how}, so the Monte Carlo errors of what varies with "
            "the truth are too small."
        )
