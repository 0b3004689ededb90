"""What each of a scenario's estimators assumes: the stock file, with its own changes."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from simtest.data.assumptions import Assumptions, IndexSpec
from simtest.data.checks import check_assumptions
from simtest.data.data_sets import DataSets
from simtest.files.spec import within
from simtest.scenario.cases import Case


def estimator_assumptions(case: Case) -> dict[str, Assumptions]:
    """The assumptions of each estimator of a population, checked."""
    stock, found = case.stock, {}
    if stock is None:
        made_up = {name: IndexSpec(catchability=i.catchability) for name, i in case.indices.items()}
        base, data, source = Assumptions(indices=made_up), None, Path(case.source)
    else:
        base, data, source = stock.assumptions, stock.data, stock.path
    told = None if data is None else _as_told(case, data)
    for name, spec in case.estimators.items():
        key = f"estimators.{name}"
        case.refuse(within(key, spec.override_problems(base)))
        found[name] = spec.assumed(base)
        if data is not None:
            check_assumptions(found[name], data, f"{case.source}: {key}")
        case.refuse(within(key, spec.check(found[name], told, source)))
        case.refuse(within(key, spec.age_problems(found[name], _sampled(case))))
    return found


def _as_told(case: Case, data: DataSets) -> DataSets:
    """The real data, with a stand-in for each missing error that `assumed_sigma` will supply."""
    if case.has_real_history:
        return data
    design, usual = data.design, case.spec.observation.assumed_sigma
    is_told = np.full(len(design), usual != "nominal")
    for name, fault in case.spec.observation.indices.items():
        changed = (design.index == name) & (design.year >= (fault.from_year or design.year))
        is_told[changed] = (fault.assumed_sigma or usual) != "nominal"
    sigma = np.where(is_told & np.isnan(design.sigma), 1.0, design.sigma)
    return replace(data, design=replace(design, sigma=sigma))


def _sampled(case: Case) -> set[str] | None:
    """The fleets and indices whose fish are aged; None if the truth has no ages."""
    if case.stock is None or not case.operating_model.has_ages:
        return None
    return {*case.stock.data.compositions, *case.spec.observation.compositions}
