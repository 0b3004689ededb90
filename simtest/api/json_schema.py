"""JSON Schemas of the input files, for editors. They are made from the classes that validate."""

import json

from simtest.egg_survey.spec import SurveySpec
from simtest.estimators.registry import BUILT_IN
from simtest.files.spec import Spec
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
        if spec is StockSpec:
            schema["properties"]["estimator"]["enum"] = list(BUILT_IN)
        # Several model names share one section, and "oneOf" would refuse it for fitting twice.
        files[f"{name}.schema.json"] = (
            json.dumps(schema, indent=1).replace('"oneOf"', '"anyOf"') + "\n"
        )
    return files
