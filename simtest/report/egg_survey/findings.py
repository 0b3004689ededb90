"""An egg production survey's results in plain sentences."""

import math
from collections.abc import Mapping
from typing import Any

from simtest.study.store.results import Results

_FORMULAS = {"paper": "Picquelle and Hewitt's", "textbook": "the textbook"}


def survey_findings(results: Results) -> list[str]:
    """The estimate, where its error comes from, and what other methods make of it."""
    record = results.record
    sentences = [
        f"Spawning biomass is {_rounded(record['spawning_biomass'])} t, with a CV of "
        f"{record['cv']:.1%} (95% interval {_interval(record)})."
    ]
    if record["cv"] > 0:
        shares = results.tables["variance_shares"].set_index("term")["share"].drop("covariances")
        largest = str(shares.idxmax()).replace("_", " ")
        sentences.append(
            f"The largest source of error is {largest}, with {shares.max():.0%} of the variance."
        )
    if record.get("egg_mortality"):
        sentences.append(
            f"Eggs die at a rate of {record['egg_mortality']:.3f} a day (standard error "
            f"{record['egg_mortality_se']:.3f})."
        )
    other = record.get("cv_other_formula")
    if other is not None and abs(other - record["cv"]) > 0.001:
        used = record["variance_formula"]
        unused = "textbook" if used == "paper" else "paper"
        sentences.append(
            f"The CV uses {_FORMULAS[used]} variance for strata; {_FORMULAS[unused]} formula "
            f"gives {other:.1%}."
        )
    if "cv" in (resampled := record.get("bootstrap", {})):
        sentences.append(
            f"A bootstrap of {resampled['resamples']:,} resamples gives a CV of "
            f"{resampled['cv']:.1%} (Monte Carlo error {resampled['cv_mcse']:.1%}) and an "
            f"interval of {_interval(resampled)}."
        )
    if larvae := record.get("larvae"):
        sentences += _larvae(larvae)
    return sentences


def _larvae(larvae: Mapping[str, Any]) -> list[str]:
    sentences = [
        f"{larvae['egg_survival']:.0%} of the eggs live to hatch, and larval production then "
        f"falls as age to the power -{larvae['beta']:.3f}."
    ]
    if "equivalent_biomass" in larvae:
        sentences.append(
            f"The equivalent larval census estimate is {_rounded(larvae['equivalent_biomass'])} "
            f"t, {larvae['ratio_to_egg_biomass']:.1f} times the egg production estimate."
        )
    return sentences


def _interval(record: Mapping[str, Any]) -> str:
    return f"{_rounded(record['lower'])} to {_rounded(record['upper'])} t"


def _rounded(value: float) -> str:
    """Three digits, with no exponent."""
    places = 2 - math.floor(math.log10(value)) if value > 0 else 0
    return f"{round(value, places):,.{max(places, 0)}f}"
