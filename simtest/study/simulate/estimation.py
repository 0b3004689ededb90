"""A scenario's estimators, each with its own indices and its own bootstrap."""

from collections.abc import Sequence
from dataclasses import dataclass

from simtest.assessment.bootstrap import fit_corrected
from simtest.assessment.real_fit import fit_real
from simtest.assessment.reference_points import with_points
from simtest.data.data_sets import DataSets
from simtest.data.estimates import Estimates
from simtest.data.quantities import Quantity
from simtest.engine.streams import Draws
from simtest.estimators.interface import Estimator, ParametricEstimator
from simtest.estimators.spec import Context
from simtest.scenario.cases import Case


@dataclass(frozen=True)
class EstimationModel:
    """One of a case's estimators."""

    estimator: Estimator
    indices: list[str]
    resamples: int
    cost: int  # see `EstimatorSpec.cost`
    quantities: tuple[Quantity, ...]

    def fit(
        self, data: DataSets, draws: Draws, points: Sequence[str] = (), *, errors: bool = False
    ) -> Estimates:
        """The fits, with the reference points of these names; see `with_points`."""
        own = data.of_indices(self.indices)
        if self.resamples:
            return fit_corrected(self.estimator, own, draws, self.resamples, points)
        return with_points(self.estimator, own, self.estimator.fit(own), points, errors=errors)

    def fit_real(self, data: DataSets, draws: Draws, points: Sequence[str] = ()) -> Estimates:
        """For data sets that are all the real one: a single fit, as thorough as `simtest fit`."""
        if self.resamples or not isinstance(self.estimator, ParametricEstimator):
            return self.fit(data, draws, points)
        one = data.rows(slice(1)).of_indices(self.indices)
        best = fit_real(self.estimator, one).estimates
        return with_points(self.estimator, one, best, points).repeated(len(data))


def estimation_models(case: Case, default_time: float) -> dict[str, EstimationModel]:
    """The case's estimators by name."""
    found = {}
    for name, assumptions in case.assumptions.items():
        spec = case.estimators[name]
        found[name] = EstimationModel(
            spec.build(assumptions, Context(case.code.get(name), default_time)),
            list(assumptions.indices),
            spec.resamples,
            spec.cost * max(1, spec.resamples // 2),
            spec.quantities(assumptions),
        )
    return found
