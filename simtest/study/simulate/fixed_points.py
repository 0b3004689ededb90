"""The reference points that policies fix before they start: those of the real assessment."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from simtest.dynamics.equilibrium.points import NO_CURVE, Equilibrium
from simtest.engine.streams import Draws
from simtest.files.spec import within
from simtest.policies.spec import PolicySpec
from simtest.scenario.cases import Case
from simtest.scenario.projection import TRUTH
from simtest.study.simulate.conditioning import OperatingModel, condition
from simtest.study.simulate.estimation import EstimationModel

# The keys of a truth that say how the real data are fitted, and not how the truth departs from it.
_OF_THE_FIT = {"model", "shape", "recent_years", "quota_shares"}
_ADD_A_CURVE = " Give the projection a curve, or use a proxy such as f_spr40."


def as_assessed(case: Case) -> Case:
    """The case, with a truth that is the stock's own assessment and has the future's curve."""
    model, projection = case.operating_model, case.projection
    if case.stock is None:
        return case
    kept = {key: getattr(model, key) for key in _OF_THE_FIT & type(model).model_fields.keys()}
    curve = projection.recruitment or model.own_recruitment
    changes = {
        "operating_model": type(model)(**kept),
        "projection": projection.model_copy(update={"recruitment": curve}),
    }
    return replace(case, spec=case.spec.model_copy(update=changes))


@dataclass(frozen=True)
class RealAssessment:
    """A case's assessments of its real data, each made when it is first needed."""

    case: Case
    estimators: Mapping[str, EstimationModel]
    simulated: OperatingModel | None = None  # the case's own, if it is at hand
    _found: dict[tuple[str, str], float] = field(default_factory=dict)  # by source and name

    @cached_property
    def operating(self) -> OperatingModel:
        assessed = as_assessed(self.case)
        if self.simulated is not None and assessed.spec == self.case.spec:
            return self.simulated
        if assessed.is_for_advice:
            problems = assessed.operating_model.check(assessed.stock, assessed.years)
            assessed.refuse(within("operating_model", problems))
        return condition(assessed)

    @property
    def has_used_truth(self) -> bool:
        """Whether anything so far has needed the stock's own assessment."""
        return "operating" in vars(self)

    @cached_property
    def _at_rest(self) -> Equilibrium:
        return self.operating.truth.equilibrium()

    def fixed_points(self, name: str, policy: PolicySpec) -> dict[str, float]:
        """By name; or an InputError for a point that the policy cannot have."""
        source, found = self.case.source_of(policy), {}
        for key, wanted in policy.points().items():
            where, point = f"policies.{name}.{key}", wanted.point
            if not wanted.estimated:
                if (source, point) not in self._found:
                    self._found[source, point] = self._fixed(where, source, point)
                found[point] = self._found[source, point]
            elif source == TRUTH:
                self._of_truth(where, (self.simulated or self.operating).truth.equilibrium(), point)
        return found

    def _fixed(self, where: str, source: str, point: str) -> float:
        case = self.case
        if source not in self.estimators or case.stock is None:
            return self._of_truth(where, self._at_rest, point)
        spec = case.estimators[source]
        reason = case.lacks(source, point)
        if reason == NO_CURVE and spec.model == case.operating_model.model:
            return self._of_truth(where, self._at_rest, point)  # the same fit, with a curve
        if reason is None:
            draws = Draws(case.spec.seed, 0, 1)
            fits = self.estimators[source].fit_real(case.stock.data, draws, [point])
            if np.isfinite(value := fits.point(point)[0]):
                return float(value)
            reason = fits.reasons[fits.status[0]] if fits.status[0] else "it gave none"
        problem = f"{source}'s fit to the real data has no {point}: {reason}. Give a number."
        raise case.error(where, problem)

    def _of_truth(self, where: str, at_rest: Equilibrium, point: str) -> float:
        points = at_rest.points([point])
        if (reason := points.absent.get(point)) is not None:
            remedy = _ADD_A_CURVE if reason == NO_CURVE else " Give a number."
            raise self.case.error(where, f"the stock has no {point}: {reason}.{remedy}")
        return float(points.values[point][0])
