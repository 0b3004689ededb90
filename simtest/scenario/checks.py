"""The checks of a scenario that concern more than one of its sections."""

from math import inf

from simtest.data.checks import require_age_structure
from simtest.data.stock import Stock
from simtest.egg_survey.simulation.spec import EggEstimatorSpec, EggSurveyModel
from simtest.errors import InputError
from simtest.estimators.production.spec import ProductionSpec
from simtest.files.limits import MAX_YEARS
from simtest.files.spec import Faults, did_you_mean
from simtest.operating.logistic.spec import LogisticModel
from simtest.operating.production.spec import ProductionModel
from simtest.operating.smpar.spec import AgeModel
from simtest.operating.spec import FittedModel
from simtest.scenario.assumed import observed_indices
from simtest.scenario.cases import Case
from simtest.scenario.projection import Projection

TRUTH = "truth"


def check_case(case: Case) -> None:
    """Raise one InputError that lists every fault."""
    faults = list(_section_faults(case))
    if not faults and not isinstance(case.spec.operating_model, EggSurveyModel):
        faults = [*_model_faults(case), *_observation_faults(case)]
        if case.spec.projection is not None:
            faults += _projection_faults(case, case.spec.projection)
    if faults:
        raise InputError("\n".join(str(case.error(key, problem)) for key, problem in faults))


def simulated_years(case: Case) -> range:
    """The stock's years and then the projection's; with no stock they count from 1."""
    future = case.spec.projection.years if case.spec.projection else 0
    if case.stock is None:
        return range(1, future + 1)
    return range(int(case.stock.data.years[0]), int(case.stock.data.years[-1]) + future + 1)


def _section_faults(case: Case) -> Faults:
    spec, model = case.spec, case.spec.operating_model
    is_survey = isinstance(model, EggSurveyModel)
    if isinstance(model, FittedModel) and case.stock is None:
        yield "stock", "this key is required: a bundled stock's name, or the path of a stock file."
    if not isinstance(model, FittedModel) and case.stock is not None:
        yield "stock", f"the {model.model} operating model is not fitted to a stock. Remove this."
    for name, estimator in spec.estimators.items():
        if is_survey != isinstance(estimator, EggEstimatorSpec):
            problem = f"{estimator.model} cannot be fitted to the data of a {model.model} truth."
            yield f"estimators.{name}.model", problem
    if is_survey:
        for key in sorted({"observation", "projection", "policies"} & spec.model_fields_set):
            yield key, "an egg survey has no use for this section."
        return
    if spec.policies and spec.projection is None:
        yield "projection", "policies need this section, with the number of `years`."
    if not spec.policies and (spec.projection or isinstance(model, LogisticModel)):
        yield "policies", "a projection needs at least one policy, such as [policies.NAME]."


def _model_faults(case: Case) -> Faults:
    model = case.spec.operating_model
    sections = {f"estimators.{name}": spec for name, spec in case.spec.estimators.items()}
    for key, section in {"operating_model": model, **sections}.items():
        has_shape = (
            isinstance(section, ProductionModel | ProductionSpec) and section.shape is not None
        )
        if has_shape and section.model != "pella_tomlinson":
            yield f"{key}.shape", f"{section.model} fixes the shape. Use pella_tomlinson."
    if isinstance(model, FittedModel):
        assert case.stock is not None
        years = simulated_years(case)
        yield from _year_faults("operating_model.from_year", model.from_year, years)
        changes_future = (model.from_year or years[0]) > case.stock.data.years[-1]
        if changes_future and model.fishing_mortality != "fitted":
            problem = "from_year is in the projection, where the policies set the fishing."
            yield "operating_model.fishing_mortality", problem
        if isinstance(model, AgeModel):
            yield from _age_faults(model, case.stock)


def _age_faults(model: AgeModel, stock: Stock) -> Faults:
    require_age_structure(stock.assumptions, stock.data, stock.path)
    assert stock.assumptions.biology is not None
    ages, selectivity = len(stock.assumptions.biology.maturity), model.fishery_selectivity
    if selectivity is not None and len(selectivity) != ages:
        problem = f"has {len(selectivity)} entries and needs {ages}, for ages 0 to {ages - 1}."
        yield "operating_model.fishery_selectivity", problem
    elif selectivity is not None and not any(selectivity):
        yield "operating_model.fishery_selectivity", "is 0 at every age."
    if model.refit and model.natural_mortality is None and model.growth is None:
        yield "operating_model.refit", "there is no natural_mortality or growth to refit with."


def _year_faults(key: str, year: int | None, years: range) -> Faults:
    if year is not None and year not in years:
        yield key, f"{year} is outside the data, {years[0]} to {years[-1]}."


def _observation_faults(case: Case) -> Faults:
    observation, indices, years = (
        case.spec.observation,
        observed_indices(case),
        simulated_years(case),
    )
    yield from _year_faults("observation.catch.from_year", observation.catch.from_year, years)
    if case.spec.estimators and not indices:
        yield "observation.sigma", "estimators need a survey. Give its log standard error here."
    if case.spec.estimators and len(years) > 2 * MAX_YEARS:
        yield "projection.years", f"estimators can be fitted to at most {2 * MAX_YEARS:,} years."
    for name, index in observation.indices.items():
        key = f"observation.indices.{name}"
        if name not in indices:
            yield key, f"the stock has no such index.{did_you_mean(name, indices)}"
        yield from _year_faults(f"{key}.last_year", index.last_year, years)
        if case.stock is not None and index.catchability is not None:
            yield f"{key}.catchability", "a stock's index has the catchability of its fit."
        sigma = observation.sigma if index.sigma is None else index.sigma
        if case.stock is None and isinstance(sigma, str):
            yield f"{key}.sigma", f'with no stock there is no "{sigma}". Give a number.'


def _projection_faults(case: Case, projection: Projection) -> Faults:
    indices, source = observed_indices(case), projection.informed_by
    for name in [name for name in projection.indices or [] if name not in indices]:
        yield "projection.indices", f"there is no index '{name}'.{did_you_mean(name, indices)}"
    sources = [TRUTH, *case.spec.estimators, *indices]
    if source not in sources:
        problem = f"'{source}' is not the truth, an estimator or an index."
        yield "projection.informed_by", problem + did_you_mean(source, sources)
    elif sources.count(source) > 1:
        yield "projection.informed_by", f"'{source}' has two meanings. Rename the estimator."
    elif source in indices and projection.indices is not None and source not in projection.indices:
        yield "projection.indices", f"'{source}' informs the quota, so it must go on. Add it."
    elif source in indices and (indices[source].last_year or inf) < simulated_years(case)[-1] - 1:
        yield (
            f"observation.indices.{source}.last_year",
            "this index informs the quota, so it must go on.",
        )
    if case.stock is not None and projection.lag >= len(case.stock.data.years):
        yield "projection.lag", "is longer than the stock's data."
    if (projection.informed_after or 0) >= projection.years:
        yield "projection.informed_after", "leaves no year of the projection."
    if projection.recruitment and not isinstance(case.spec.operating_model, AgeModel):
        yield "projection.recruitment", "only the smpar operating model has recruitment."
