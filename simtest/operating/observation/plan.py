"""Which observations a case will make, and how noisy each is."""

from dataclasses import dataclass

import numpy as np

from simtest.data.data_sets import Design
from simtest.engine.arrays import Floats, Ints
from simtest.operating.observation.spec import IndexObservation, Observation
from simtest.operating.population import FittedStock
from simtest.scenario.assumed import observed_indices
from simtest.scenario.cases import Case


@dataclass(frozen=True)
class SurveyPlan:
    """Every observation that a case will make. The design's sigma is the one estimators assume."""

    design: Design
    true_sigma: Floats
    faults: dict[str, IndexObservation]
    spec: Observation
    first_year: dict[str, int]  # of each index, from which its catchability drifts
    past_years: int


def plan_surveys(case: Case, fitted: FittedStock | None, years: Ints) -> SurveyPlan:
    """The real observations, then the future ones, less those that the scenario stops."""
    spec, projection, faults = case.spec.observation, case.spec.projection, observed_indices(case)
    past = 0 if fitted is None else len(fitted.stock.data.years)
    parts: list[tuple[Ints, Floats, Floats, Floats, list[str]]] = []
    first_year = {}
    for name, fault in faults.items():
        year, time, nominal, residual = _real_observations(fitted, name)
        if fitted is not None and len(year) == 0:
            continue
        if projection is not None and (projection.indices is None or name in projection.indices):
            # It goes on as in its latest year, with its median CV.
            times = time[year == year[-1]] if len(year) else np.zeros(1)
            median = np.median(nominal) if len(year) else np.nan
            year = np.concatenate([year, np.repeat(years[past:], len(times))])
            time = np.concatenate([time, np.tile(times, len(years) - past)])
            nominal = np.concatenate([nominal, np.full(len(year) - len(nominal), median)])
        if len(year) == 0:
            continue
        first_year[name] = int(year[0])
        true, assumed = _sigmas(case, name, fault, nominal, residual)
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
    fitted: FittedStock | None, index: str
) -> tuple[Ints, Floats, Floats, float]:
    """An index's years, times, sigmas, and root mean square log residual."""
    if fitted is None or index not in fitted.stock.data.design.index:
        return np.empty(0, np.int64), np.empty(0), np.empty(0), np.nan
    data = fitted.stock.data
    own = data.design.index == index
    residual = float(np.sqrt(np.mean((data.log_values[0] - fitted.log_predicted)[own] ** 2)))
    return data.design.year[own], data.design.time[own], data.design.sigma[own], residual


def _sigmas(
    case: Case, name: str, fault: IndexObservation, nominal: Floats, residual: float
) -> tuple[Floats, Floats]:
    """The true and the assumed sigma of each observation of an index."""
    spec = case.spec.observation
    source = spec.sigma if fault.sigma is None else fault.sigma
    true = (
        nominal
        if source == "nominal"
        else np.full(len(nominal), residual if source == "residuals" else source)
    )
    if np.isnan(true).any():
        raise case.error("observation.sigma", f'{name} has no CVs, so it cannot be "nominal".')
    assumed = fault.assumed_sigma or spec.assumed_sigma
    if assumed == "true" and not true.all():
        raise case.error("observation.assumed_sigma", f"a sigma of 0 cannot be assumed ({name}).")
    if isinstance(assumed, str):
        return true, true if assumed == "true" else nominal
    return true, np.full(len(nominal), assumed)
