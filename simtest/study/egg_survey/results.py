"""One survey's estimate, as a record and tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from simtest.egg_survey.biomass import daily_fecundity
from simtest.egg_survey.bootstrap import bootstrap, spread
from simtest.egg_survey.data_hash import survey_hash
from simtest.egg_survey.estimator import Estimate, estimate
from simtest.egg_survey.problems import NoConvergence, NoEstimate
from simtest.egg_survey.reading.load import Survey
from simtest.egg_survey.samples import PARAMETERS, Tows
from simtest.egg_survey.spec import TONNES, ObservationSpec
from simtest.engine.arrays import Floats
from simtest.engine.streams import Draws
from simtest.errors import InputError, SimtestError
from simtest.study.egg_survey.larvae import larval_results
from simtest.study.egg_survey.tables import estimate_tables
from simtest.study.store.results import Results

_DEFAULT_RESAMPLES = 1000
_FEW_HAULS = 10
_LARGE_CV = 0.5
_EGGS_PER_GRAM = (2, 10_000)  # outside this, a weight is probably in the wrong unit


def survey_results(survey: Survey) -> Results:
    """Estimate the biomass, and whatever else the file asks for."""
    try:
        return _results(survey)
    except NoEstimate as problem:
        sections = ("fish", "hauls") if problem.source == "trawls" else (problem.source,)
        tables = [section.table for key in sections if (section := getattr(survey.spec, key))]
        kind = SimtestError if isinstance(problem, NoConvergence) else InputError
        raise kind(f"{survey.path}: {' and '.join(tables)}: {problem}") from None


def observation_row(record: Mapping[str, Any], where: ObservationSpec) -> pd.DataFrame:
    """The estimate as a row of a stock's long table of observations."""
    row = {
        "index": where.index,
        "year": where.year,
        "time": where.time,
        "value": record["spawning_biomass"] / TONNES[where.units],
        "cv": record["cv"],
        "units": where.units,
    }
    return pd.DataFrame([row])


def _results(survey: Survey) -> Results:
    spec, data = survey.spec, survey.data
    found = estimate(data, spec.variance)
    biomass = found.biomass
    record: dict[str, Any] = {
        "description": spec.description,
        "file": survey.path.as_posix(),
        "data_hash": survey_hash(data, survey.larval_catches),
        "spawning_biomass": biomass.value,
        "variance": biomass.se**2,
        "se": biomass.se,
        "cv": biomass.cv,
        "lower": biomass.interval[0],
        "upper": biomass.interval[1],
        "units": "t",
        "variance_formula": None if found.eggs is None else spec.variance,
        "sampling_units": data.area,
        "daily_egg_production": float(found.means[0]) * data.area,
        "daily_fecundity": float(daily_fecundity(found.means, data.tonnes_per_weight)),
    }
    tables = estimate_tables(survey, found)
    warnings = [*survey.notes, *_warnings(survey, found)]
    if found.eggs is not None:
        other = estimate(data, "textbook" if spec.variance == "paper" else "paper")
        record["cv_other_formula"] = other.biomass.cv
    if found.eggs is not None and isinstance(data.eggs, Tows):
        record["egg_mortality"] = found.eggs.mortality
        record["egg_mortality_se"] = found.eggs.mortality_variance**0.5
    resamples = _DEFAULT_RESAMPLES if spec.bootstrap is None else spec.bootstrap
    if resamples and (isinstance(data.eggs, Tows) or data.trawls is not None):
        random = Draws(spec.seed, 0, 1).generator("egg survey bootstrap", 0)
        values = bootstrap(data, found, resamples, random)
        record["bootstrap"] = {"seed": spec.seed, **_bootstrap_summary(values, biomass.value)}
        tables["bootstrap"] = pd.DataFrame(
            {"resample": np.arange(1, resamples + 1), "spawning_biomass": values}
        )
        if failed := record["bootstrap"]["failed"]:
            warnings.append(
                f"{failed} of {resamples} bootstrap resamples gave no biomass, having no spawning "
                "female or no mortality curve. The others understate the error."
            )
    if spec.larvae is not None:
        record["larvae"], larval_tables = larval_results(survey, spec.larvae, record)
        tables |= larval_tables
    if spec.observation is not None:
        tables["observation"] = observation_row(record, spec.observation)
    record |= {"survey": spec.model_dump(exclude_none=True), "warnings": warnings}
    return Results("survey", survey.path.stem, record, tables)


def _bootstrap_summary(values: Floats, biomass: float) -> dict[str, float]:
    kept = np.sort(values[~np.isnan(values)])
    se, lower, upper = spread(values)
    summary = {"resamples": len(values), "failed": len(values) - len(kept)}
    if np.isnan(se):
        return dict(summary)
    root = len(kept) ** 0.5
    se_mcse = float(np.std((kept - kept.mean()) ** 2)) / (2 * se * root) if se else 0.0
    # A percentile's Monte Carlo error is the distance that one binomial error moves it.
    shifts = np.array([-1, 1]) * (0.025 * 0.975) ** 0.5 / root
    ends = [np.quantile(kept, np.clip(level + shifts, 0, 1)) for level in (0.025, 0.975)]
    return {
        **summary,
        "mean": float(kept.mean()),
        "mean_mcse": se / root,
        "se": se,
        "se_mcse": se_mcse,
        "cv": se / biomass,
        "cv_mcse": se_mcse / biomass,
        "lower": lower,
        "lower_mcse": float(np.ptp(ends[0])) / 2,
        "upper": upper,
        "upper_mcse": float(np.ptp(ends[1])) / 2,
    }


def _warnings(survey: Survey, found: Estimate) -> list[str]:
    warnings = []
    if found.eggs is not None and found.eggs.mortality == 0:
        warnings.append(
            "Egg counts rise with age, or at least do not fall. Mortality cannot be negative, so "
            "it is held at 0 and egg production is the mean count: too low, if eggs do die. "
            "Check the ages; young eggs are patchy and often missed, and tows.min_age leaves "
            "them out."
        )
    means = dict(zip(PARAMETERS, found.means, strict=True))
    grams = means["female_weight"] * survey.data.tonnes_per_weight * 1e6
    if not _EGGS_PER_GRAM[0] < means["batch_fecundity"] / grams < _EGGS_PER_GRAM[1]:
        warnings.append(
            f"A batch is {means['batch_fecundity'] / grams:,.4g} eggs per gram of female, which "
            f"is hard to believe. Check that the weights are in {survey.spec.units.weight} "
            "(units.weight) and that the fecundity counts single eggs."
        )
    if found.adults is not None:
        hauls = {name: np.count_nonzero(h.size) for name, h in found.adults.by_haul.items()}
        if min(hauls.values()) < _FEW_HAULS:
            name = min(hauls, key=lambda name: hauls[name])
            warnings.append(
                f"Only {hauls[name]} hauls give {name}, so the variance is itself uncertain and "
                "the interval is likely too narrow."
            )
        line = found.adults.regressions.get("batch_fecundity")
        if line is not None and line.slope <= 0:
            warnings.append("Batch fecundity does not rise with weight in its regression.")
    if found.biomass.cv > _LARGE_CV:
        warnings.append(
            f"At a CV of {found.biomass.cv:.0%} the delta method is only a rough guide."
        )
    return warnings
