"""Which of SMPAR's fits have failed, why, and what in its own assumptions may cure that."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.engine.arrays import Ints
from simtest.engine.newton import FINISHED
from simtest.estimators.interface import ParametricEstimator, Remedy
from simtest.estimators.limits import LARGEST_LOG_ERROR
from simtest.estimators.search import NO_RECRUITMENT, NO_SCALE, UNBOUNDED, has_scale
from simtest.estimators.smpar.report import SmparOutput

_FISHED_OUT, _UNTOUCHED = 5.0, 1e-3  # values of F


def statuses(assumptions: Assumptions, outcome: Ints, found: SmparOutput) -> Ints:
    """The searches' outcomes, with a failure for each optimum that the data do not fix."""
    if _is_penalised(assumptions):
        loose = np.where(found.scale_error < LARGEST_LOG_ERROR, FINISHED, NO_SCALE)
    else:
        # Then nothing ties the mean of ln R to the years, so its error says nothing of the scale.
        errors = found.series("recruitment").se
        loose = np.where(np.isnan(errors).any(axis=1), NO_RECRUITMENT, FINISHED)
    return np.where(outcome == FINISHED, loose, outcome)


def cause(assumptions: Assumptions, data: DataSets, found: SmparOutput) -> str:
    """What was wrong where the search of a single data set ended."""
    assert assumptions.biology is not None
    fishing, causes = found.series("fishing_mortality").estimate[0], []
    if fishing.max() > _FISHED_OUT:
        causes.append(
            f"The fit shrinks the stock until the catch of {data.years[fishing.argmax()]} takes "
            f"nearly all of it (F = {fishing.max():.2g})."
        )
    elif 0 < fishing.max() < _UNTOUCHED and not has_scale(assumptions, data):
        causes.append(UNBOUNDED)
    elif not fishing.any():
        causes.append("There are no catches.")
    if not _is_penalised(assumptions):
        causes.append(
            f"With a recruitment_weight of {assumptions.biology.recruitment_weight:g}, nothing "
            "holds a year class that the indices barely see, such as the last."
        )
    return " ".join(causes)


def remedies(assumptions: Assumptions) -> Iterator[Remedy]:
    """The usual recruitment penalty, in place of a weaker one."""
    biology = assumptions.biology
    assert biology is not None

    def penalised(estimator: ParametricEstimator) -> ParametricEstimator:
        changed = {"biology": biology.model_copy(update={"recruitment_weight": 1.0})}
        return replace(estimator, assumptions=estimator.assumptions.model_copy(update=changed))

    if biology.recruitment_weight < 1:
        yield Remedy("`recruitment_weight = 1` under [biology]", penalised)


def _is_penalised(assumptions: Assumptions) -> bool:
    """Whether the penalty alone would give a recruitment a standard error."""
    biology = assumptions.biology
    assert biology is not None
    return biology.recruitment_weight * LARGEST_LOG_ERROR**2 > biology.recruitment_sigma**2
