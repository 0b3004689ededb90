"""From a case to its operating model: the truth, and the surveys that will be made of it."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from simtest.assessment.doubts import fit_cautions
from simtest.assessment.failure import explain_failure
from simtest.assessment.real_fit import RealFit, fit_real
from simtest.data.doubts import Caution, prefixed
from simtest.data.stock import Stock
from simtest.errors import SimtestError
from simtest.estimators.registry import built_in
from simtest.estimators.spec import Context
from simtest.operating.interface import Truth
from simtest.operating.observation.plan import SurveyPlan, plan_surveys
from simtest.operating.spec import Conditions
from simtest.scenario.cases import Case


@dataclass(frozen=True)
class OperatingModel:
    """All that the replicates of a case share."""

    truth: Truth
    surveys: SurveyPlan
    catchability: Mapping[str, float]  # of made-up indices
    fit_cautions: tuple[Caution, ...]  # of every fit from which the truth was built

    def log_calibration(self, index: str) -> float:
        """ln(spawning biomass / index), on average over the assessment of the real data."""
        assessment = self.truth.assessment
        if assessment is None:
            return -float(np.log(self.catchability[index]))
        data = assessment.data
        own = data.design.index == index
        spawning = assessment.spawning_biomass[data.design.year[own] - data.years[0]]
        return float(np.mean(np.log(spawning) - assessment.log_predicted[own]))


def condition(case: Case) -> OperatingModel:
    """Build the case's truth, from its stock or its files if it has any."""
    projection = case.spec.projection
    fits: list[Caution] = []
    conditions = Conditions(
        seed=case.spec.seed,
        replicates=case.spec.replicates,
        source=case.source,
        stock=case.stock,
        years=np.array(case.years),
        future_recruitment=projection.recruitment if projection else None,
        catchability={name: index.catchability or 1.0 for name, index in case.indices.items()},
        files=case.files,
        fit=partial(_fit, case, fits),
        error=case.error,
    )
    truth = case.operating_model.condition(conditions)
    continued = projection.indices if projection else None
    surveys = plan_surveys(
        case.spec.observation, truth, conditions, continued, real_history=case.has_real_history
    )
    return OperatingModel(truth, surveys, conditions.catchability, tuple(fits))


class _Fitted(NamedTuple):
    stock: Stock
    keys: Mapping[str, object]
    fit: RealFit
    cautions: list[Caution]


# The cases of a sweep, and the scenarios of one command, mostly share a stock and its fit.
_latest_fits: deque[_Fitted] = deque(maxlen=4)


def _fit(case: Case, cautions: list[Caution], stock: Stock, keys: Mapping[str, object]) -> RealFit:
    same = (one for one in _latest_fits.copy() if one.stock is stock and one.keys == keys)
    if (fitted := next(same, None)) is None:
        fitted = _fit_anew(case, stock, keys)
        _latest_fits.append(fitted)
    cautions += fitted.cautions
    return fitted.fit


def _fit_anew(case: Case, stock: Stock, keys: Mapping[str, object]) -> _Fitted:
    spec = built_in(keys)
    spec.require_fittable(stock.assumptions, stock.data, stock.path)
    fit = fit_real(spec.build(stock.assumptions, Context()), stock.data)
    if not fit.converged:
        raise SimtestError(
            f"{case.source}: there is no truth to simulate, because the {spec.model} fit to "
            f"{stock.path} failed: {explain_failure(fit)}"
        )
    about = f"In the {spec.model} fit behind the truth: "
    return _Fitted(stock, dict(keys), fit, [prefixed(about, one) for one in fit_cautions(fit)])
