"""Which observations a case will make, and how noisy each is."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simtest.data.data_sets import Design
from simtest.data.doubts import Caution, doubt
from simtest.data.noise import closely_followed
from simtest.engine.arrays import Bools, Floats, Ints
from simtest.operating.interface import Assessment, Truth
from simtest.operating.observation.spec import (
    AssumedSigma,
    IndexObservation,
    Observation,
    TrueSigma,
)
from simtest.operating.spec import Conditions

_YEARS_AGO = 3  # a survey that has missed this many years, and twice its usual gap, has ended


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

    def is_faulty(self, index: str) -> Bools:
        """For each observation of an index, whether its faults apply."""
        return np.asarray(self.design.year[self.design.index == index] >= self.fault_years[index])


class _Schedule(NamedTuple):
    """One index's observations."""

    year: Ints
    time: Floats
    nominal: Floats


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
    parts, fault_years, cautions, revived = [], {}, {}, {}
    for name, fault in faults.items():
        real = schedule = _real_schedule(assessment, name)
        if assessment is not None and len(real.year) == 0:
            continue
        if continued is None or name in continued:
            schedule = _continued(real, future)
        if len(schedule.year) == 0:
            continue
        year, time, nominal = schedule
        fault_years[name] = max(fault.from_year or 0, int(year[0]), real_until + 1)
        is_faulty, residual = year >= fault_years[name], _residual_sigma(assessment, name)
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
        keep = _thinned(year, is_faulty, fault.every)
        keep &= year <= max(fault.last_year or year[-1], real_until)
        parts.append((year[keep], time[keep], true[keep], assumed[keep], [name] * int(keep.sum())))
        if len(future) and (year[keep] >= future[0]).any() and _had_ended(real.year, future[0]):
            revived[name] = int(real.year[-1])
        by_residuals = np.where(is_faulty, source == "residuals", spec.sigma == "residuals")
        if assessment is not None and (by_residuals & keep & (year > real_until)).any():
            cautions[name] = tuple(_flattering_residuals(assessment, name))
    year, time, true, assumed, index = (
        np.concatenate(
            [np.asarray(part[column], dtype=kind) for part in parts] or [np.empty(0, kind)]
        )
        for column, kind in enumerate((np.int64, float, float, float, str))
    )
    order = np.lexsort((index, np.nan_to_num(time), year))
    design = Design(index, year, time, assumed).select(order)
    return SurveyPlan(
        design=design,
        true_sigma=true[order],
        faults={name: fault for name, fault in faults.items() if name in design.index},
        spec=spec,
        fault_years=fault_years,
        past_years=truth.past_years,
        real=assessment if real_history else None,
        cautions=cautions,
        revived=revived,
    )


def _real_schedule(assessment: Assessment | None, index: str) -> _Schedule:
    if assessment is None:
        return _Schedule(np.empty(0, np.int64), np.empty(0), np.empty(0))
    own = assessment.data.design.select(assessment.data.design.index == index)
    return _Schedule(own.year, own.time, own.sigma)


def _continued(real: _Schedule, future: Ints) -> _Schedule:
    """An index goes on yearly as in its latest year, with its median CV."""
    year, time, nominal = real
    times = time[year == year[-1]] if len(year) else np.zeros(1)
    median = np.median(nominal) if len(year) else np.nan
    return _Schedule(
        np.concatenate([year, np.repeat(future, len(times))]),
        np.concatenate([time, np.tile(times, len(future))]),
        np.concatenate([nominal, np.full(len(future) * len(times), median)]),
    )


def _thinned(years: Ints, is_faulty: Bools, every: int) -> Bools:
    """Which to keep, so that where the faults apply, a kept year is `every` after the last."""
    if every == 1:
        return np.ones(len(years), dtype=bool)
    kept = years[~is_faulty].tolist()
    for year in np.unique(years[is_faulty]).tolist():
        if not kept or year - kept[-1] >= every:
            kept.append(year)
    return np.isin(years, kept)


def _residual_sigma(assessment: Assessment | None, index: str) -> float:
    """The root mean square log residual. A lone observation has none, so its CV stands in."""
    if assessment is None:
        return np.nan
    data = assessment.data
    own = data.design.index == index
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


def _had_ended(real: Ints, first_projected: int) -> bool:
    gaps = np.diff(np.unique(real))
    usual_gap = np.median(gaps) if len(gaps) else 0
    return bool(len(real) and first_projected - 1 - real[-1] >= max(_YEARS_AGO, 2 * usual_gap))
