"""A survey file and its tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simtest.egg_survey.reading.larvae import read_larval_catches
from simtest.egg_survey.reading.summaries import given_parameters, stratum_summaries
from simtest.egg_survey.reading.tows import read_tows
from simtest.egg_survey.reading.trawls import read_trawls
from simtest.egg_survey.samples import PARAMETERS, LarvalCatches, StratumSummaries, SurveyData, Tows
from simtest.egg_survey.spec import TONNES, SurveySpec
from simtest.files.spec import key_error, validate
from simtest.files.toml_file import read_toml

_AREA_TOLERANCE = 0.002  # a total that was rounded to three digits still agrees with its strata


@dataclass(frozen=True)
class Survey:
    """A survey file with its tables read."""

    path: Path
    spec: SurveySpec
    data: SurveyData
    larval_catches: LarvalCatches | None
    notes: tuple[str, ...]  # what reading it did that the user should be told


def load_survey(path: Path, options: Mapping[str, object]) -> Survey:
    """Read a survey file, with `options` in place of its keys of the same names."""
    raw = read_toml(path)
    if "operating_model" in raw or "estimators" in raw:
        raise key_error(path, "this is a scenario, not a survey", "run it with `simtest run`.")
    validate(SurveySpec, options, "options")
    spec = validate(SurveySpec, {**raw, **options}, path)
    _check_units(path, spec)
    _check_sections(path, spec)
    notes: list[str] = []
    area = _area(path, spec, notes)
    means, covariance = given_parameters(path, spec)
    eggs = _eggs(path, spec, notes)
    wanted = [name for name in PARAMETERS[1:] if getattr(spec.parameters, name) is None]
    trawls = read_trawls(path, spec, wanted, notes)
    stated = [name for name in PARAMETERS[1:] if name not in wanted]
    if stated and (spec.fish or spec.hauls):
        notes.append(f"Taken from [parameters] and not from the trawls: {', '.join(stated)}.")
    larvae = read_larval_catches(path, spec.larval_catches, notes) if spec.larval_catches else None
    data = SurveyData(area, TONNES[spec.units.weight], eggs, trawls, means, covariance)
    return Survey(path, spec, data, larvae, tuple(notes))


def _check_units(path: Path, spec: SurveySpec) -> None:
    """Raw tables come in any unit, and a wrong guess would give a wrong biomass in silence."""
    stated = spec.units.model_fields_set
    if spec.tows and "area" not in stated:
        raise key_error(
            path,
            "units.area",
            'a table of tows needs its units. Under [units] write, say, area = "km2" and '
            "sampler_m2 = 0.05, the square metres that one count stands for.",
        )
    if (spec.fish or spec.hauls) and "weight" not in stated:
        problem = (
            'a table of fish or hauls needs its unit. Under [units] write weight = "g" or "kg".'
        )
        raise key_error(path, "units.weight", problem)


def _check_sections(path: Path, spec: SurveySpec) -> None:
    has_trawls = bool(spec.fish or spec.hauls)
    for key in ("hydrated_females", "fecundity_regression"):
        if getattr(spec, key) and (not has_trawls or spec.parameters.batch_fecundity):
            problem = (
                "this predicts the fecundity of a [fish] or [hauls] table, in place of "
                "parameters.batch_fecundity. It would have no effect here."
            )
            raise key_error(path, key, problem)
    if spec.hydrated_females and spec.fecundity_regression:
        raise key_error(path, "fecundity_regression", "give this or [hydrated_females], not both.")
    if spec.weight_regression and not spec.fish:
        problem = "this corrects the weights of a [fish] table, and there is none."
        raise key_error(path, "weight_regression", problem)
    if spec.bootstrap and not (spec.tows or has_trawls):
        problem = "a bootstrap resamples tows and hauls, and this file names no table of them."
        raise key_error(path, "bootstrap", problem)
    if spec.larvae is None:
        if spec.larval_catches:
            raise key_error(path, "larvae", "[larval_catches] needs this section too.")
        return
    if (spec.larvae.beta is None) == (spec.larval_catches is None):
        problem = "give either this or a [larval_catches] table to fit it to."
        raise key_error(path, "larvae.beta", problem)
    if spec.larvae.egg_mortality is None and not spec.tows:
        problem = "this key is required when there is no table of tows to fit it to."
        raise key_error(path, "larvae.egg_mortality", problem)


def _area(path: Path, spec: SurveySpec, notes: list[str]) -> float:
    if len({name.casefold() for name in spec.strata}) < len(spec.strata):
        raise key_error(path, "strata", "two names differ only in their capitals. Rename one.")
    total = sum(stratum.area for stratum in spec.strata.values()) or spec.area
    if total is None:
        raise key_error(path, "area", "give the survey's area, or each stratum's under [strata].")
    if spec.area is not None and abs(spec.area / total - 1) > _AREA_TOLERANCE:
        problem = f"{spec.area:g} is not the sum of the strata, {total:g}. Correct or remove it."
        raise key_error(path, "area", problem)
    units = total * spec.units.sampling_units_per_area
    if not 1 <= units < 1e20:
        raise key_error(path, "area", f"it comes to {units:g} samplers. Check [units].")
    if spec.units.area == "sampling units" and units < 1e7:
        notes.append(
            f"The area is only {units:g} times the sampler's. If it is in km2 or another such "
            "unit, say so under [units]."
        )
    return units


def _eggs(path: Path, spec: SurveySpec, notes: list[str]) -> Tows | StratumSummaries | None:
    in_strata = any(stratum.egg_production for stratum in spec.strata.values())
    sources = [bool(spec.tows), in_strata, bool(spec.parameters.egg_production)]
    if sources.count(True) != 1:
        raise key_error(
            path,
            "parameters.egg_production",
            f"{'it is given twice' if any(sources) else 'nothing gives this parameter'}. Use one "
            "of: its mean and variance here, egg_production under [strata], or a [tows] table.",
        )
    if spec.tows:
        tows = read_tows(path, spec, spec.tows, notes)
        for number, (name, stratum) in enumerate(spec.strata.items()):
            if stratum.tows not in (None, found := int(np.sum(tows.stratum == number))):
                notes.append(f"strata.{name}.tows is not used: the table has {found} tows there.")
        return tows
    if in_strata:
        return stratum_summaries(path, spec)
    if len(spec.strata) > 1:
        notes.append("parameters.egg_production is taken as the mean over all of the strata.")
    if spec.variance == "textbook":
        notes.append(
            'variance = "textbook" has no effect: the variance of egg_production is given.'
        )
    return None
