"""Which observations a case will make, and how noisy each is."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simtest.data.data_sets import Design, had_ended
from simtest.data.doubts import Caution, doubt
from simtest.data.noise import closely_followed
from simtest.engine.arrays import Bools, Floats, Ints, Texts
from simtest.operating.interface import Assessment, Truth
from simtest.operating.observation.compositions import SamplePlan, plan_samples
from simtest.operating.observation.schedule import (
    SurveyYears,
    continued_schedule,
    real_schedule,
    thinned,
)
from simtest.operating.observation.spec import (
    AssumedSigma,
    IndexObservation,
    Observation,
    TrueSigma,
)
from simtest.operating.spec import Conditions

_ENOUGH_RESIDUALS, _UNDERSTATED_CVS = 5, 1.5


@dataclass(frozen=True)
class SurveyPlan:
    """Every observation that a case will make. The design's sigma is the one estimators assume."""

    design: Design
    true_sigma: Floats
    faults: dict[str, IndexObservation]
    spec: Observation
    fault_years: dict[str, int]  # of each index, the year from which its faults apply
    past_years: int
    real: Assessment | None  # whose data stand for the past years, if those are not simulated
    cautions: dict[str, tuple[Caution, ...]]  # of each index; they matter only if it is used
    revived: dict[str, int]  # the last real year of each ended survey that the projection makes
    fleets: tuple[str, ...]
    samples: dict[str, SamplePlan]  # of ages, by fleet or index

    def is_faulty(self, index: str) -> Bools:
        """For each observation of an index, whether its faults apply."""
        return np.asarray(self.design.year[self.design.index == index] >= self.fault_years[index])


class _IndexPlan(NamedTuple):
    """The observations of one index that are made."""

    year: Ints
    time: Floats
    true_sigma: Floats
    assumed_sigma: Floats
    name: Texts
    fault_year: int
    cautions: tuple[Caution, ...]


def plan_surveys(
    spec: Observation,
    truth: Truth,
    conditions: Conditions,
    continued: Collection[str] | None,
    *,
    real_history: bool = False,
) -> SurveyPlan:
    """The real observations, then the future ones, less those that the scenario stops.

    `continued` names the indices that go on in a projection; None stands for all.
    """
    faults, assessment = spec.of_each_index(conditions.stock), truth.assessment
    future = truth.years[truth.past_years :]
    real_until = int(future[0]) - 1 if real_history else int(truth.years[0]) - 1
    plans = {}
    for name, fault in faults.items():
        schedule = real_schedule(assessment, name)
        if (assessment is None or len(schedule.year)) and (continued is None or name in continued):
            schedule = continued_schedule(schedule, future)
        if len(schedule.year):
            plans[name] = _plan_index(name, spec, fault, schedule, real_until, truth, conditions)
    year, time, true, assumed, index = (
        np.concatenate([np.empty(0, kind), *(plan[column] for plan in plans.values())])
        for column, kind in enumerate((np.int64, float, float, float, str))
    )
    order = np.lexsort((index, np.nan_to_num(time), year))
    design = Design(index, year, time, assumed).select(order)
    revived = {}
    for name, plan in plans.items():
        real = real_schedule(assessment, name).year
        if len(future) and (plan.year >= future[0]).any() and had_ended(real, future[0]):
            revived[name] = int(real[-1])
    return SurveyPlan(
        design=design,
        true_sigma=true[order],
        faults={name: fault for name, fault in faults.items() if name in design.index},
        spec=spec,
        fault_years={name: plan.fault_year for name, plan in plans.items()},
        past_years=truth.past_years,
        real=assessment if real_history else None,
        cautions={name: plan.cautions for name, plan in plans.items()},
        revived=revived,
        fleets=truth.fleets,
        samples=plan_samples(spec, truth, design, real_history),
    )


def _plan_index(
    name: str,
    spec: Observation,
    fault: IndexObservation,
    schedule: SurveyYears,
    real_until: int,
    truth: Truth,
    conditions: Conditions,
) -> _IndexPlan:
    """The observations up to `real_until` are the real ones."""
    (year, time, nominal), assessment = schedule, truth.assessment
    fault_year = max(fault.from_year or 0, int(year[0]), real_until + 1)
    is_faulty, residual = year >= fault_year, _residual_sigma(assessment, name)
    source = spec.sigma if fault.sigma is None else fault.sigma
    true = np.where(
        is_faulty, _true(source, nominal, residual), _true(spec.sigma, nominal, residual)
    )
    assumed = np.where(
        is_faulty,
        _assumed(fault.assumed_sigma or spec.assumed_sigma, nominal, true),
        np.where(year <= real_until, nominal, _assumed(spec.assumed_sigma, nominal, true)),
    )
    if np.isnan(true[year > real_until]).any():
        problem = f'{name} has no CVs, so it cannot be "nominal".'
        raise conditions.error("observation.sigma", problem)
    if (assumed == 0).any():
        problem = f"a sigma of 0 cannot be assumed ({name})."
        raise conditions.error("observation.assumed_sigma", problem)
    keep = thinned(year, is_faulty, fault.every)
    keep &= year <= max(fault.last_year or year[-1], real_until)
    by_residuals = np.where(is_faulty, source == "residuals", spec.sigma == "residuals")
    cautions: tuple[Caution, ...] = ()
    if assessment is not None and (by_residuals & keep & (year > real_until)).any():
        cautions = tuple(_flattering_residuals(assessment, name))
    elif assessment is not None and assessment.catch is not None and source == "nominal":
        cautions = tuple(_flattering_cvs(name, real_schedule(assessment, name).nominal, residual))
    columns = year[keep], time[keep], true[keep], assumed[keep]
    return _IndexPlan(*columns, np.full(keep.sum(), name), fault_year, cautions)


def _residual_sigma(assessment: Assessment | None, index: str) -> float:
    """The root mean square log residual. A lone observation has none, so its CV stands in."""
    if assessment is None:
        return np.nan
    data = assessment.data
    own = data.design.index == index
    if assessment.fitted_sigmas is not None:
        return float(np.sqrt(np.mean(assessment.fitted_sigmas[own] ** 2)))
    if own.sum() == 1 and np.isfinite(data.design.sigma[own][0]):
        return float(data.design.sigma[own][0])
    return float(np.sqrt(np.mean((data.log_values[0] - assessment.log_predicted)[own] ** 2)))


def _true(source: TrueSigma, nominal: Floats, residual: float) -> Floats | float:
    if isinstance(source, str):
        return nominal if source == "nominal" else residual
    return source


def _assumed(source: AssumedSigma, nominal: Floats, true: Floats) -> Floats | float:
    if isinstance(source, str):
        return nominal if source == "nominal" else true
    return source


def _flattering_residuals(assessment: Assessment, index: str) -> Iterator[Caution]:
    if assessment.fitted_sigmas is not None:
        return
    design = assessment.data.design
    sigmas = design.sigma[design.index == index]
    has_cvs = bool(np.isfinite(sigmas).all())
    remedy = f"Give a number for sigma under [observation.indices.{index}]."
    if len(sigmas) == 1 and has_cvs:
        yield doubt(
            "noise_understated",
            f"{index} has one observation, and so no residual to show its noise. Its stated CV is "
            "simulated instead, and stated CVs are often too small. Give a number for sigma under "
            f'[observation.indices.{index}], or sigma = "nominal" to stand by the CV.',
        )
    elif index in closely_followed(assessment.data, assessment.log_predicted):
        yield doubt(
            "noise_understated",
            f"The real fit follows {index} much more closely than "
            f"{'the CVs allow' if has_cvs else 'is likely'}, and the synthetic "
            "surveys are only as noisy as its residuals. That flatters every estimator and rule "
            "that uses it. "
            + ('Set sigma = "nominal" under [observation].' if has_cvs else remedy),
        )


def _flattering_cvs(index: str, nominal: Floats, residual: float) -> Iterator[Caution]:
    stated = float(np.sqrt(np.mean(nominal**2)))
    if len(nominal) >= _ENOUGH_RESIDUALS and residual > _UNDERSTATED_CVS * stated:
        yield doubt(
            "noise_understated",
            f"{index} is simulated with its stated log errors, about {stated:.2g}, but the "
            f"assessment misses it by {residual:.2g}. That flatters every estimator and rule that "
            f'uses it. Set sigma = "residuals" under [observation.indices.{index}].',
        )
