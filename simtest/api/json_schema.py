"""JSON Schemas of the input files, for editors. They are made from the classes that validate."""

import ast
import inspect
import json
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any

from simtest.egg_survey.spec import SurveySpec
from simtest.estimators.registry import BUILT_IN
from simtest.files.spec import Spec
from simtest.operating.registry import OPERATING_MODELS
from simtest.scenario.spec import ScenarioSpec
from simtest.stock_files.spec import StockSpec

FILE_SPECS: dict[str, type[Spec]] = {
    "stock": StockSpec,
    "scenario": ScenarioSpec,
    "survey": SurveySpec,
}


def schema_files() -> dict[str, str]:
    """The text of each schema, by its file's name."""
    files = {}
    for name, spec in FILE_SPECS.items():
        schema = {
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            **spec.model_json_schema(),
        }
        _describe_keys(schema, spec)
        if spec is StockSpec:
            schema["properties"]["estimator"]["enum"] = list(BUILT_IN)
        if spec is ScenarioSpec:  # a stock may settle which truth is meant
            for truth in OPERATING_MODELS.specs:
                if truth.needs_stock:
                    schema["$defs"][truth.__name__].pop("required", None)
        # Several model names share one section, and "oneOf" would refuse it for fitting twice.
        files[f"{name}.schema.json"] = (
            json.dumps(schema, indent=1).replace('"oneOf"', '"anyOf"') + "\n"
        )
    return files


def _describe_keys(schema: dict[str, Any], file: type[Spec]) -> None:
    """Give each key the docstring under its field.

    pydantic can do this, but it does so on import, at a fifth of a second for every command.
    """
    classes = {section.__name__: section for section in _sections(Spec)}
    for name, section in {file.__name__: schema, **schema["$defs"]}.items():
        for owner in reversed(classes[name].__mro__):
            if issubclass(owner, Spec):
                for key, text in _docstrings(owner):
                    section["properties"][key]["description"] = text


def _sections(base: type[Spec]) -> Iterator[type[Spec]]:
    for section in base.__subclasses__():
        yield section
        yield from _sections(section)


@cache
def _docstrings(section: type[Spec]) -> list[tuple[str, str]]:
    (definition,) = ast.parse(inspect.getsource(section)).body
    found = []
    for field, after in pairwise(ast.iter_child_nodes(definition)):
        match field, after:
            case ast.AnnAssign(target=ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                found.append((key, inspect.cleandoc(text)))
    return found
