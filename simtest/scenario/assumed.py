"""What each of a scenario's estimators assumes: the stock file, with its own changes."""

from simtest.data.assumptions import Assumptions, Biology, IndexSpec
from simtest.data.checks import check_assumptions, require_age_structure
from simtest.estimators.smpar.spec import SmparSpec
from simtest.estimators.spec import AssumedBiology, StockEstimator
from simtest.files.spec import did_you_mean
from simtest.operating.logistic.spec import LogisticModel
from simtest.operating.observation.spec import IndexObservation
from simtest.scenario.cases import Case


def observed_indices(case: Case) -> dict[str, IndexObservation]:
    """Every index of the case, with its faults. With no stock, the scenario makes up its own."""
    given = case.spec.observation.indices
    if case.stock is not None:
        return {
            name: given.get(name, IndexObservation()) for name in case.stock.assumptions.indices
        }
    has_sigma = not isinstance(case.spec.observation.sigma, str)
    if given or not has_sigma or not isinstance(case.spec.operating_model, LogisticModel):
        return given
    return {"survey": IndexObservation(catchability=1.0)}


def estimator_assumptions(case: Case) -> dict[str, Assumptions]:
    """The assumptions of each estimator of a stock, checked. They hold its own indices only."""
    if case.stock is not None:
        base = case.stock.assumptions
    else:
        made_up = observed_indices(case).items()
        base = Assumptions(indices={n: IndexSpec(catchability=i.catchability) for n, i in made_up})
    return {
        name: _assumed(case, f"estimators.{name}", spec, base)
        for name, spec in case.spec.estimators.items()
        if isinstance(spec, StockEstimator)
    }


def _assumed(case: Case, key: str, spec: StockEstimator, base: Assumptions) -> Assumptions:
    selectivity = spec.selectivity if isinstance(spec, AssumedBiology) else {}
    used = spec.indices or list(base.indices)
    for field, names, known in (
        ("indices", used, base.indices),
        ("weights", spec.weights, used),
        ("catchability", spec.catchability, used),
        ("selectivity", selectivity, used),
    ):
        for name in [name for name in names if name not in known][:1]:
            problem = f"'{name}' is not one of its indices.{did_you_mean(name, known)}"
            raise case.error(f"{key}.{field}", problem)
    indices = {}
    for name in [name for name in base.indices if name in used]:
        index = base.indices[name]
        catchability = spec.catchability.get(name, index.catchability)
        indices[name] = index.model_copy(
            update={
                "weight": spec.weights.get(name, index.weight),
                "catchability": None if catchability == "estimated" else catchability,
                "selectivity": selectivity.get(name, index.selectivity),
            }
        )
    biology = base.biology
    changes = spec.model_dump(include=set(Biology.model_fields), exclude_none=True)
    if changes:
        if biology is None:
            raise case.error(
                f"{key}.{next(iter(changes))}", "the stock has no [biology] to change."
            )
        biology = biology.model_copy(update=changes)
    entries = [
        e for i in indices.values() if isinstance(i.selectivity, list) for e in i.selectivity
    ]
    estimated = {name: entry for name, entry in base.estimated.items() if name in entries}
    assumed = base.model_copy(
        update={"biology": biology, "indices": indices, "estimated": estimated}
    )
    if case.stock is not None:
        check_assumptions(assumed, case.stock.data, f"{case.source}: {key}")
        if isinstance(spec, SmparSpec):
            require_age_structure(assumed, case.stock.data, case.stock.path)
    elif isinstance(spec, SmparSpec):
        raise case.error(key, "SMPAR needs a stock's biology; the logistic model has no ages.")
    return assumed
