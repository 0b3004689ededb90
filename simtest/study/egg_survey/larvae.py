"""A survey's larval curve, its equivalent larval census, and that census at other egg survivals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from simtest.egg_survey.larvae import (
    LarvalCurve,
    fit_larval_curve,
    retention,
    standing_stock,
    survival_to_hatching,
)
from simtest.egg_survey.reading.load import Survey
from simtest.egg_survey.samples import LarvalCatches
from simtest.egg_survey.spec import LarvaeSpec
from simtest.files.spec import key_error

_CURVE_POINTS = 61


def larval_results(
    survey: Survey, spec: LarvaeSpec, eggs: Mapping[str, Any]
) -> tuple[dict[str, float], dict[str, pd.DataFrame]]:
    """The larval part of the record, and its tables, given the egg production part."""
    catches = survey.larval_catches
    tables: dict[str, pd.DataFrame] = {}
    mortality = eggs["egg_mortality"] if spec.egg_mortality is None else spec.egg_mortality
    survival = survival_to_hatching(mortality, spec.hatch_age)
    if survival < 1e-9:
        problem = "next to no egg would live to this age. It is in days, and mortality per day."
        raise key_error(survey.path, "larvae.hatch_age", problem)
    record = {"hatch_age": spec.hatch_age, "egg_mortality": mortality, "egg_survival": survival}
    if catches is not None:
        curve = fit_larval_curve(catches.age, catches.production, spec.hatch_age)
        record |= {
            "beta": curve.beta,
            "beta_se": curve.beta_se,
            "production_at_hatching": curve.at_hatching,
        }
        tables |= _curve_tables(catches, curve, spec.max_age)
    elif spec.beta is not None:
        record["beta"] = spec.beta
    hatching = eggs["daily_egg_production"] * survival
    stock = standing_stock(hatching, record["beta"], spec.hatch_age, spec.max_age)
    record["standing_stock"] = stock
    if spec.annual_factor is not None and spec.tonnes_per_larva is not None:
        record["retention"] = spec.retention or _retention(survey)
        record["annual_census"] = stock * spec.annual_factor * record["retention"]
        record["equivalent_biomass"] = record["annual_census"] * spec.tonnes_per_larva
        record["ratio_to_egg_biomass"] = record["equivalent_biomass"] / eggs["spawning_biomass"]
    if spec.census_biomass is not None:
        record["census_biomass"] = spec.census_biomass
        if "equivalent_biomass" in record:
            record["ratio_to_census"] = record["equivalent_biomass"] / spec.census_biomass
    if spec.reference_survival:
        factor = np.array(spec.reference_survival) / survival
        adjusted = factor * (spec.census_biomass or record["equivalent_biomass"])
        tables["larval_adjustment"] = pd.DataFrame(
            {
                "reference_survival": spec.reference_survival,
                "factor": factor,
                "adjusted_biomass": adjusted,
                "ratio_to_egg_biomass": adjusted / eggs["spawning_biomass"],
            }
        )
    return record, tables


def _retention(survey: Survey) -> float:
    catches = survey.larval_catches
    if catches is None or np.isnan(catches.catch + catches.fraction_retained).any():
        raise key_error(
            survey.path,
            "larvae.retention",
            "give this key, or a [larval_catches] table with a catch and a fraction_retained in "
            "every row.",
        )
    return retention(catches.catch, catches.fraction_retained)


def _curve_tables(
    catches: LarvalCatches, curve: LarvalCurve, max_age: float
) -> dict[str, pd.DataFrame]:
    age = np.geomspace(curve.hatch_age, max(max_age, catches.age.max()), _CURVE_POINTS)
    fitted = curve.production(catches.age)
    return {
        "larval_ages": pd.DataFrame(
            {"age": catches.age, "observed": catches.production, "fitted": fitted}
        ),
        "larval_curve": pd.DataFrame({"age": age, "fitted": curve.production(age)}),
    }
