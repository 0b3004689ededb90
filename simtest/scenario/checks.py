"""The checks of a scenario that concern more than one of its sections."""

from simtest.files.limits import MAX_ESTIMATORS, MAX_POLICIES, MAX_THRESHOLDS, MAX_YEARS
from simtest.files.spec import Problems, did_you_mean, within
from simtest.operating.recruitment.spec import Recruitment
from simtest.scenario.cases import Case
from simtest.scenario.periods import period_problems
from simtest.scenario.policy_checks import pairing_problems, policy_problems, source_problems
from simtest.scenario.projection import Projection


def check_case(case: Case) -> None:
    """Raise one InputError that lists every problem."""
    case.refuse(_size_problems(case))
    case.refuse(_section_problems(case))
    if case.egg_survey is None:
        case.refuse(_population_problems(case))
    if case.assumptions:  # otherwise that waits until they are known
        case.refuse(pairing_problems(case))


def _size_problems(case: Case) -> Problems:
    spec = case.spec
    counts = [
        ("estimators", len(spec.estimators), MAX_ESTIMATORS),
        ("policies", len(spec.policies), MAX_POLICIES),
    ]
    if spec.projection is not None:
        for key in ("biomass_thresholds", "yield_thresholds"):
            counts.append((f"projection.{key}", len(getattr(spec.projection, key)), MAX_THRESHOLDS))
    for key, count, limit in counts:
        if count > limit:
            yield key, f"there are {count:,}, and the limit is {limit:,}. Split them over files."


def _section_problems(case: Case) -> Problems:
    spec, model = case.spec, case.spec.operating_model.model
    needs_stock = case.egg_survey is None and case.operating_model.needs_stock
    if needs_stock and case.stock is None:
        yield "stock", "this key is required: a bundled stock's name, or the path of a stock file."
    if not needs_stock and case.stock is not None:
        yield "stock", f"the {model} operating model is not fitted to a stock. Remove this."
    unsuited = case.estimators if case.egg_survey else case.egg_estimators
    for name, estimator in unsuited.items():
        problem = f"{estimator.model} cannot be fitted to the data of a {model} truth."
        yield f"estimators.{name}.model", problem
    if case.egg_survey is not None:
        for key in sorted({"observation", "projection", "policies"} & spec.model_fields_set):
            yield key, "an egg survey has no use for this section."
        if spec.reference_points.changed_keys():
            yield "reference_points", "an egg survey has no use for this section."
    elif spec.policies and spec.projection is None:
        yield "projection", "policies need this section, with the number of `years`."
    elif not spec.policies and (spec.projection or not needs_stock):
        yield "policies", "a projection needs at least one policy, such as [policies.NAME]."
    elif not spec.policies and not spec.estimators:
        yield "estimators", f"there is nothing to test on the {model} truth. Add one, or a policy."


def _population_problems(case: Case) -> Problems:
    spec, years = case.spec, case.years
    if not case.is_for_advice:  # which checks the truth only if a rule needs its fit
        yield from within("operating_model", case.operating_model.check(case.stock, years))
    yield from within("observation", spec.observation.check(case.stock, years))
    ages = case.operating_model.true_ages(case.stock)
    yield from within("observation", spec.observation.age_problems(case.stock, years, ages))
    if case.stock is not None and not case.stock.has_real_data:
        yield from _without_real_data(case)
    if spec.estimators and not case.indices and case.stock is not None:
        yield "estimators", f"they need a survey, and {case.stock.path} has no index."
    elif spec.estimators and not case.indices:
        yield "observation.sigma", "estimators need a survey. Give its log standard error here."
    if spec.estimators and len(years) > 2 * MAX_YEARS:
        yield "projection.years", f"estimators can be fitted to at most {2 * MAX_YEARS:,} years."
    if spec.projection is not None:
        yield from _projection_problems(case, spec.projection)


def _without_real_data(case: Case) -> Problems:
    observation, lacking = case.spec.observation, "the stock has stated parameters and no real data"
    sigmas = [observation.sigma, *(index.sigma for index in observation.indices.values())]
    if "residuals" in sigmas:
        yield "observation.sigma", f'{lacking}, and so no residuals. Use "nominal", or a number.'
    if case.has_real_history:
        yield "projection.history", f"{lacking}."


def _projection_problems(case: Case, projection: Projection) -> Problems:
    indices = case.indices
    for name in [name for name in projection.indices or [] if name not in indices]:
        yield "projection.indices", f"there is no index '{name}'.{did_you_mean(name, indices)}"
    yield from source_problems(case, projection, "projection.informed_by", projection.informed_by)
    yield from policy_problems(case, projection)
    if case.stock is not None and projection.lag >= len(case.stock.data.years):
        yield "projection.lag", "is longer than the stock's data."
    if (projection.informed_after or 0) >= projection.years:
        yield "projection.informed_after", "leaves no year of the projection."
    projected = case.years[-projection.years :]
    yield from within("projection.periods", period_problems(projection.periods, projected))
    periods = [period.name for period in projection.spans()]
    for key in ("period", "yield_period"):
        if (period := getattr(case.spec.tune, key)) is not None and period not in periods:
            problem = f"projection.periods has no '{period}'.{did_you_mean(period, periods)}"
            yield f"tune.{key}", problem
    if projection.history == "real" and case.stock is None:
        yield "projection.history", "there are no real data without a stock."
    if projection.recruitment is not None:
        problems = _recruitment_problems(case, projection.recruitment)
        yield from within("projection.recruitment", problems)


def _recruitment_problems(case: Case, table: Recruitment) -> Problems:
    model = case.operating_model
    yield from table.check()
    if case.stock is not None:
        yield from model.recruitment_problems(table, case.stock)
    if not model.has_recruitment:
        yield "", f"the {model.model} truth has no recruitment."
