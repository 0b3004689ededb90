"""What each of a scenario's estimators assumes: the stock file, with its own changes."""

from pathlib import Path

from simtest.data.assumptions import Assumptions, IndexSpec
from simtest.data.checks import check_assumptions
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
    for name, spec in case.estimators.items():
        key = f"estimators.{name}"
        case.refuse(within(key, spec.override_problems(base)))
        found[name] = spec.assumed(base)
        if data is not None:
            check_assumptions(found[name], data, f"{case.source}: {key}")
        case.refuse(within(key, spec.check(found[name], data, source)))
        case.refuse(within(key, spec.age_problems(found[name], _sampled(case))))
    return found


def _sampled(case: Case) -> set[str] | None:
    """The fleets and indices whose fish are aged; None if the truth has no ages."""
    if case.stock is None or not case.operating_model.has_ages:
        return None
    return {*case.stock.data.compositions, *case.spec.observation.compositions}
