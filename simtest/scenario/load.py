"""A scenario file and all that it names, read into a Scenario."""

import copy
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from simtest.data.stock import Stock
from simtest.errors import InputError
from simtest.files.decoding import read_bytes
from simtest.files.limits import MAX_FILE_BYTES
from simtest.files.spec import Spec, key_error, validate, validate_options
from simtest.files.toml_file import read_toml
from simtest.files.wildcards import expanded
from simtest.operating.numbers_at_age.spec import FITTED_AT_AGE, NumbersAtAgeModel
from simtest.operating.registry import OPERATING_MODELS
from simtest.plugins.code import UserCode, pickle_function
from simtest.scenario.assumed import estimator_assumptions
from simtest.scenario.cases import Case, Scenario
from simtest.scenario.checks import check_case
from simtest.scenario.policy_checks import pairing_problems
from simtest.scenario.spec import Replicates, ScenarioSpec, Seed
from simtest.scenario.stock import open_stock
from simtest.scenario.sweep import expand

ScenarioSource = str | PathLike[str] | Mapping[str, Any]
Functions = Mapping[str, Callable[..., Any]]
_Stocks = dict[tuple[Path, str], Stock]  # by a scenario's folder and its key `stock`


class _Overrides(Spec):
    replicates: Replicates | None
    seed: Seed | None


def load_scenario(
    source: ScenarioSource,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    functions: Functions | None = None,
    for_advice: bool = False,
    stocks: _Stocks | None = None,
) -> Scenario:
    """Read a file, or its contents as a mapping. `functions` are further Python estimators.

    `for_advice` lets it do without a projection, or without that section's `years`. `stocks`
    are those that other files of the same command have read.
    """
    path = Path("scenario") if isinstance(source, Mapping) else Path(source)
    raw = copy.deepcopy(dict(source)) if isinstance(source, Mapping) else read_toml(path)
    if raw.keys() & {"data", "truth"} and "stock" not in raw:
        raise InputError(
            f'{path}: this is a stock file. A scenario names one: stock = "{path.name}".'
        )
    if "stock" not in raw and raw.keys() & {"parameters", "tows", "fish", "hauls"}:
        raise InputError(f"{path}: this is a survey file. Use `simtest survey` for it.")
    given = validate_options(_Overrides, replicates=replicates, seed=seed).model_dump(
        exclude_none=True
    )
    raw |= given
    for name, function in (functions or {}).items():
        _add_function(raw, name, function)
    if for_advice and not raw.get("policies") and not raw.get("sweep"):
        raise key_error(path, "policies", "advice needs at least one, such as [policies.NAME].")
    if for_advice and isinstance(raw.setdefault("projection", {}), dict):
        raw["projection"].setdefault("years", 1)
    if not isinstance(raw.get("sweep", {}), dict):
        raise key_error(path, "sweep", "should be a table of keys, each with a list of values.")

    stocks = {} if stocks is None else stocks
    cases, run = [], uuid.uuid4().hex
    for name, swept, contents in expand(raw, path):
        for key in swept:
            if key in given:
                raise key_error(path, f"sweep.{key}", f"cannot be swept and also set by --{key}.")
        try:
            spec, stock = _read_case(contents, path, stocks)
        except InputError as error:
            raise InputError(
                f"{error}\n(In the sweep's case {name}.)" if swept else error
            ) from None
        case = Case(name, path, swept, spec, stock, is_for_advice=for_advice)
        case = _with_whole_recruitment(case)
        check_case(case)
        code = _user_code(case, path.parent, functions or {})
        cases.append(
            replace(
                case,
                assumptions=estimator_assumptions(case),
                code={name: replace(files, run=run) for name, files in code.items()},
                files=_truth_files(case, path.parent),
            )
        )
        case.refuse(pairing_problems(cases[-1]))
    return Scenario(path.stem, path, cases[0].spec, tuple(cases))


def load_scenarios(
    paths: Sequence[str | PathLike[str]], *, replicates: int | None = None, seed: int | None = None
) -> list[Scenario]:
    """Read every file before any is run."""
    stocks: _Stocks = {}
    return [
        load_scenario(path, replicates=replicates, seed=seed, stocks=stocks)
        for path in scenario_files(paths)
    ]


def scenario_files(paths: Sequence[str | PathLike[str]]) -> list[Path]:
    """Each file once. A wildcard, which Windows shells leave alone, works."""
    files: dict[str, Path] = {}
    for path in expanded(paths):
        first = files.setdefault(path.stem.casefold(), path)
        if first.resolve() != path.resolve():
            raise InputError(f"{path}: its results would replace those of {first}. Rename one.")
    return list(files.values())


def _add_function(raw: dict[str, Any], name: str, function: Callable[..., Any]) -> None:
    """What is no table is left for validation to refuse."""
    estimators = raw.setdefault("estimators", {})
    if isinstance(estimators, dict) and isinstance(section := estimators.get(name, {}), Mapping):
        label = getattr(function, "__qualname__", type(function).__name__)
        estimators[name] = {**section, "model": "python", "function": label}


def _read_case(
    contents: dict[str, Any], path: Path, stocks: _Stocks
) -> tuple[ScenarioSpec, Stock | None]:
    """A stock with no biology has a production truth; no estimator and no policy is a self-test."""
    truth, stock = contents.setdefault("operating_model", {}), None
    # Which keys the truth takes depends on its model, which may depend on the stock.
    lacks_model = isinstance(truth, dict) and "model" not in truth
    spec = validate(ScenarioSpec, contents | ({"operating_model": {}} if lacks_model else {}), path)
    if spec.stock is not None:
        named_as = path.parent, spec.stock
        try:
            stock = stocks.get(named_as) or open_stock(spec.stock, relative_to=path.parent)
        except InputError as error:
            raise key_error(path, "stock", str(error)) from None
        stocks[named_as] = stock
    if lacks_model and stock is not None and (stock.truth or _is_fitted_at_age(stock, spec)):
        truth["model"] = "numbers_at_age"
    elif lacks_model and stock is not None and stock.assumptions.biology is None:
        named = [estimator.model for estimator in spec.estimators.values()] or [stock.estimator]
        truths = OPERATING_MODELS.by_name
        fitted = [name for name in named if name in truths and truths[name].needs_stock]
        if fitted and OPERATING_MODELS.default not in fitted:
            truth["model"] = fitted[0]
    spec = validate(ScenarioSpec, contents, path)
    model = spec.operating_model.self_test
    if stock is not None and isinstance(spec.operating_model, NumbersAtAgeModel):
        model = FITTED_AT_AGE if spec.operating_model.is_fitted(stock) else stock.estimator
        if np.isfinite(stock.data.design.sigma).all():
            contents["observation"] = {"sigma": "nominal", **contents.get("observation", {})}
    if not spec.estimators and not spec.policies and model:
        contents["estimators"] = {model: {"model": model}}
    return validate(ScenarioSpec, contents, path), stock


def _is_fitted_at_age(stock: Stock, spec: ScenarioSpec) -> bool:
    named = [stock.estimator, *(estimator.model for estimator in spec.estimators.values())]
    return stock.assumptions.at_age is not None and FITTED_AT_AGE in named


def _with_whole_recruitment(case: Case) -> Case:
    """Each table of recruitment with what it takes from an earlier one, for the record too."""
    projection = case.spec.projection
    if case.egg_survey is not None:
        return case
    first_projected = case.years.stop - (projection.years if projection else 0)
    model, future = case.operating_model.with_future(
        case.stock, projection.recruitment if projection else None, first_projected
    )
    if projection is not None:
        projection = projection.model_copy(update={"recruitment": future})
    changes = {"operating_model": model, "projection": projection}
    return replace(case, spec=case.spec.model_copy(update=changes))


def _user_code(case: Case, folder: Path, functions: Functions) -> dict[str, UserCode]:
    code = {}
    for name, spec in case.estimators.items():
        try:
            if name in functions:
                code[name] = pickle_function(functions[name], folder)
            elif (found := spec.read_code(folder)) is not None:
                code[name] = found
        except (ValueError, OSError) as error:
            raise case.error(f"estimators.{name}.{spec.code_key}", str(error)) from None
    for name, policy in case.spec.policies.items():
        try:
            if (found := policy.read_code(folder)) is not None:
                code[policy.code_name] = found
        except (ValueError, OSError) as error:
            raise case.error(f"policies.{name}.function", str(error)) from None
    return code


def _truth_files(case: Case, folder: Path) -> dict[str, bytes]:
    names = [] if case.egg_survey else case.operating_model.files
    return {name: read_bytes(folder / name, MAX_FILE_BYTES) for name in names}
