"""A scenario's estimators, each with its own indices and its own bootstrap."""

from dataclasses import dataclass

import numpy as np

from simtest.assessment.bootstrap import fit_corrected
from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates
from simtest.engine.streams import Draws
from simtest.estimators.built_in import built_in
from simtest.estimators.interface import Estimator
from simtest.estimators.production.spec import ProductionSpec
from simtest.estimators.smpar.spec import SmparSpec
from simtest.estimators.user.command import CommandEstimator
from simtest.estimators.user.function import FunctionEstimator
from simtest.estimators.user.spec import CommandSpec, PythonSpec
from simtest.scenario.cases import Case

# Rough costs of a fit, in SMPAR fits. They set the size of a batch and nothing else.
_MANY_STARTS_COST, _USER_COST = 16, 64


@dataclass(frozen=True)
class Assessor:
    """One of a case's estimators."""

    estimator: Estimator
    indices: list[str]
    bootstrap: int
    cost: int

    def fit(self, data: DataSets, draws: Draws) -> Estimates:
        own = data.observations(np.isin(data.design.index, self.indices))
        if self.bootstrap:
            return fit_corrected(self.estimator, own, draws, self.bootstrap)
        return self.estimator.fit(own)


def assessors(case: Case, default_time: float) -> dict[str, Assessor]:
    """The case's estimators by name."""
    found = {}
    for name, assumptions in case.assumptions.items():
        spec, indices = case.spec.estimators[name], list(assumptions.indices)
        if isinstance(spec, PythonSpec):
            found[name] = Assessor(
                FunctionEstimator(spec, case.code[name], assumptions, default_time),
                indices,
                0,
                _USER_COST,
            )
        elif isinstance(spec, CommandSpec):
            estimator = CommandEstimator(spec, case.code[name], assumptions, default_time)
            found[name] = Assessor(
                estimator, indices, 0, max(1, _USER_COST * 64 // spec.batch_size)
            )
        else:
            assert isinstance(spec, SmparSpec | ProductionSpec)
            shape, all_starts = getattr(spec, "shape", None), getattr(spec, "all_starts", True)
            model = built_in(spec.model, assumptions, shape, all_starts=all_starts)
            cost = (_MANY_STARTS_COST if all_starts else 1) * max(1, spec.bootstrap // 2)
            found[name] = Assessor(model, indices, spec.bootstrap, cost)
    return found
