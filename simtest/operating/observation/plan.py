"""Which observations a case will make, and how noisy each is."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from simtest.data.data_sets import Design
from simtest.engine.arrays import Floats, Ints
from simtest.operating.interface import Assessment, Truth
from simtest.operating.observation.spec import IndexObservation, Observation
from simtest.operating.spec import Conditions


@dataclass(frozen=True)
class SurveyPlan:
    """Every observation that a case will make. The design's sigma is the one estimators assume."""

    design: Design
    true_sigma: Floats
    faults: dict[str, IndexObservation]
    spec: Observation
    first_year: dict[str, int]  # of each index, from which its catchability drifts
    past_years: int


def plan_surveys(
    spec: Observation, truth: Truth, conditions: Conditions, continued: Collection[str] | None
) -> SurveyPlan:
    """The real observations, then the future ones, less those that the scenario stops.

    `continued` names the indices that go on in a projection; None stands for all.
    """
    faults, assessment = spec.of_each_index(conditions.stock), truth.assessment
    years, past = truth.years, truth.past_years
    parts: list[tuple[Ints, Floats, Floats, Floats, list[str]]] = []
    first_year = {}
    for name, fault in faults.items():
        year, time, nominal, residual = _real_observations(assessment, name)
        if assessment is not None and len(year) == 0:
            continue
        if len(years) > past and (continued is None or name in continued):
            # It goes on as in its latest year, with its median CV.
            times = time[year == year[-1]] if len(year) else np.zeros(1)
            median = np.median(nominal) if len(year) else np.nan
            year = np.concatenate([year, np.repeat(years[past:], len(times))])
            time = np.concatenate([time, np.tile(times, len(years) - past)])
            nominal = np.concatenate([nominal, np.full(len(year) - len(nominal), median)])
        if len(year) == 0:
            continue
        first_year[name] = int(year[0])
        true, assumed = _sigmas(spec, conditions, name, fault, nominal, residual)
        keep = ((year - year[0]) % fault.every == 0) & (year <= (fault.last_year or year[-1]))
        parts.append((year[keep], time[keep], true[keep], assumed[keep], [name] * int(keep.sum())))
    year, time, true, assumed, index = (
        np.concatenate(
            [np.asarray(part[column], dtype=kind) for part in parts] or [np.empty(0, kind)]
        )
        for column, kind in enumerate((np.int64, float, float, float, str))
    )
    order = np.lexsort((index, np.nan_to_num(time), year))
    design = Design(index, year, time, assumed).select(order)
    faults = {name: fault for name, fault in faults.items() if name in design.index}
    return SurveyPlan(design, true[order], faults, spec, first_year, past)


def _real_observations(
    assessment: Assessment | None, index: str
) -> tuple[Ints, Floats, Floats, float]:
    """An index's years, times, sigmas, and root mean square log residual."""
    if assessment is None or index not in assessment.data.design.index:
        return np.empty(0, np.int64), np.empty(0), np.empty(0), np.nan
    data = assessment.data
    own = data.design.index == index
    residual = float(np.sqrt(np.mean((data.log_values[0] - assessment.log_predicted)[own] ** 2)))
    return data.design.year[own], data.design.time[own], data.design.sigma[own], residual


def _sigmas(
    spec: Observation,
    conditions: Conditions,
    name: str,
    fault: IndexObservation,
    nominal: Floats,
    residual: float,
) -> tuple[Floats, Floats]:
    """The true and the assumed sigma of each observation of an index."""
    source = spec.sigma if fault.sigma is None else fault.sigma
    true = (
        nominal
        if source == "nominal"
        else np.full(len(nominal), residual if source == "residuals" else source)
    )
    if np.isnan(true).any():
        raise conditions.error(
            "observation.sigma", f'{name} has no CVs, so it cannot be "nominal".'
        )
    assumed = fault.assumed_sigma or spec.assumed_sigma
    if assumed == "true" and not true.all():
        raise conditions.error(
            "observation.assumed_sigma", f"a sigma of 0 cannot be assumed ({name})."
        )
    if isinstance(assumed, str):
        return true, true if assumed == "true" else nominal
    return true, np.full(len(nominal), assumed)
