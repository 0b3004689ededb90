"""The tables behind a survey's estimate."""

from dataclasses import asdict
from itertools import combinations

import numpy as np
import pandas as pd

from simtest.egg_survey.adults import Adults
from simtest.egg_survey.eggs import EggProduction
from simtest.egg_survey.estimator import Estimate
from simtest.egg_survey.reading.load import Survey
from simtest.egg_survey.samples import PARAMETERS, Tows

_BIN_DAYS = 0.5
_CURVE_POINTS = 61


def estimate_tables(survey: Survey, found: Estimate) -> dict[str, pd.DataFrame]:
    """Every table that the survey's data allow."""
    tables = {
        "parameters": _parameters(survey, found),
        "covariances": _covariances(found),
        "variance_shares": _variance_shares(found),
    }
    if found.eggs is not None:
        tables["strata"] = _strata(survey, found.eggs)
        if isinstance(survey.data.eggs, Tows):
            tables["egg_ages"] = _egg_ages(survey.data.eggs, found.eggs)
            tables["egg_curve"] = _egg_curve(survey.data.eggs, found.eggs)
    if found.adults is not None and survey.data.trawls is not None:
        tables["haul_means"] = _haul_means(survey.data.trawls.hauls, found.adults)
        if lines := found.adults.regressions:
            rows = [{"response": name, **asdict(line)} for name, line in lines.items()]
            tables["regressions"] = pd.DataFrame(rows)
    return tables


def _parameters(survey: Survey, found: Estimate) -> pd.DataFrame:
    units = survey.spec.units
    sampler = f"{units.sampler_m2:g} m2" if units.sampler_m2 else "sampling unit"
    sources, samples = dict.fromkeys(PARAMETERS, "given"), dict.fromkeys(PARAMETERS, np.nan)
    if found.eggs is not None:
        sources["egg_production"] = "tows" if isinstance(survey.data.eggs, Tows) else "strata"
        samples["egg_production"] = float(found.eggs.tows.sum())
    if found.adults is not None:
        for name in found.adults.names:
            sources[name] = found.adults.sources[name]
            samples[name] = float(np.count_nonzero(found.adults.by_haul[name].size))
    se = np.sqrt(found.covariance.diagonal())
    return pd.DataFrame(
        {
            "parameter": PARAMETERS,
            "mean": found.means,
            "variance": found.covariance.diagonal(),
            "se": se,
            "cv": se / found.means,
            "unit": [f"eggs per {sampler} per day", units.weight, "by weight", "eggs", "per day"],
            "source": list(sources.values()),
            "samples": list(samples.values()),
        }
    )


def _covariances(found: Estimate) -> pd.DataFrame:
    se = np.sqrt(found.covariance.diagonal())
    rows = [
        {
            "first": PARAMETERS[i],
            "second": PARAMETERS[j],
            "covariance": found.covariance[i, j],
            "correlation": found.covariance[i, j] / (se[i] * se[j]) if se[i] * se[j] else np.nan,
        }
        for i, j in combinations(range(len(PARAMETERS)), 2)
    ]
    return pd.DataFrame(rows)


def _variance_shares(found: Estimate) -> pd.DataFrame:
    terms = found.biomass.terms
    parts = np.append(terms.diagonal(), 2 * np.triu(terms, 1).sum())
    return pd.DataFrame(
        {
            "term": [*PARAMETERS, "covariances"],
            "variance": parts * found.biomass.value**2,
            "share": parts / (found.biomass.cv**2 or np.nan),
        }
    )


def _strata(survey: Survey, eggs: EggProduction) -> pd.DataFrame:
    area = survey.data.area / survey.spec.units.sampling_units_per_area
    return pd.DataFrame(
        {
            "stratum": eggs.strata,
            "area": eggs.shares * area,
            "area_share": eggs.shares,
            "tows": eggs.tows,
            "egg_production": eggs.production,
            "variance": eggs.covariance.diagonal(),
        }
    )


def _egg_ages(tows: Tows, eggs: EggProduction) -> pd.DataFrame:
    """Weighted mean counts by half day, like the paper's Figure 4."""
    rows = []
    step = np.floor(tows.age / _BIN_DAYS)
    for stratum in np.flatnonzero(eggs.production):
        inside = tows.stratum[tows.tow] == stratum
        for number in np.unique(step[inside]):
            chosen = inside & (step == number)
            weight, counts = tows.station_weight[tows.tow[chosen]], tows.eggs[chosen]
            share, size = weight / weight.sum(), len(counts)
            mean, age = share @ counts, tows.age[chosen]
            squares = np.sum((share * (counts - mean)) ** 2)
            rows.append(
                {
                    "stratum": eggs.strata[stratum],
                    "age_from": number * _BIN_DAYS,
                    "age_to": (number + 1) * _BIN_DAYS,
                    "age": share @ age,
                    "counts": size,
                    "observed": mean,
                    "se": np.sqrt(squares * size / (size - 1)) if size > 1 else np.nan,
                    "fitted": eggs.production[stratum] * (share @ np.exp(-eggs.mortality * age)),
                }
            )
    return pd.DataFrame(rows)


def _egg_curve(tows: Tows, eggs: EggProduction) -> pd.DataFrame:
    age = np.linspace(0, tows.age.max(), _CURVE_POINTS)
    survival = np.exp(-eggs.mortality * age)
    curves = [
        pd.DataFrame({"stratum": name, "age": age, "fitted": production * survival})
        for name, production in zip(eggs.strata, eggs.production, strict=True)
        if production > 0
    ]
    return pd.concat(curves, ignore_index=True)


def _haul_means(hauls: tuple[str, ...], adults: Adults) -> pd.DataFrame:
    parts = [
        pd.DataFrame({"parameter": name, "haul": hauls, "mean": h.mean, "sample_size": h.size})
        for name, h in adults.by_haul.items()
    ]
    table = pd.concat(parts)
    return table[table["sample_size"] > 0].reset_index(drop=True)
