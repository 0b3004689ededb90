"""The means, variances and covariances that a survey file states."""

from pathlib import Path

import numpy as np

from simtest.egg_survey.samples import PARAMETERS, StratumSummaries
from simtest.egg_survey.spec import Summary, SurveySpec
from simtest.engine.arrays import Floats
from simtest.files.spec import did_you_mean, key_error

_ROUNDING = 1e-9
# Wider than any fish or sea in any unit, and narrow enough that no product of them overflows.
_SMALLEST, _LARGEST = 1e-20, 1e20


def given_parameters(path: Path, spec: SurveySpec) -> tuple[Floats, Floats]:
    """The means under [parameters], NaN where there is none, and their covariance matrix."""
    means, covariance = np.full(len(PARAMETERS), np.nan), np.zeros((len(PARAMETERS),) * 2)
    for at, name in enumerate(PARAMETERS):
        if (summary := getattr(spec.parameters, name)) is not None:
            _check_summary(path, f"parameters.{name}", summary)
            means[at], covariance[at, at] = summary.mean, summary.as_variance
    stated: dict[frozenset[str], float] = {}
    for first, others in spec.covariances.items():
        for second, value in others.items():
            row, column = _check_pair(path, first, second, value, means, covariance)
            if stated.setdefault(frozenset((first, second)), value) != value:
                problem = f"this differs from {second}.{first}, which is the same covariance."
                raise key_error(path, f"covariances.{first}.{second}", problem)
            covariance[row, column] = covariance[column, row] = value
    scale = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), 1.0))
    if np.linalg.eigvalsh(covariance / np.outer(scale, scale))[0] < -_ROUNDING:
        raise key_error(
            path,
            "covariances",
            "each is possible alone, but together they cannot be a covariance matrix (it is not "
            "positive semi-definite): some combination of the parameters would have a negative "
            "variance. Check their signs, and that none was left out.",
        )
    return means, covariance


def stratum_summaries(path: Path, spec: SurveySpec) -> StratumSummaries:
    """Each stratum's stated egg production. One that states none holds no eggs."""
    production, variance = np.zeros((2, len(spec.strata)))
    for at, (name, stratum) in enumerate(spec.strata.items()):
        if stratum.tows is None and spec.variance == "paper":
            problem = (
                "the paper's variance needs each stratum's tows. Or set variance = \"textbook\"."
            )
            raise key_error(path, f"strata.{name}.tows", problem)
        summary = stratum.egg_production
        if summary is not None and (summary.mean != 0 or summary.as_variance != 0):
            _check_summary(path, f"strata.{name}.egg_production", summary)
            production[at], variance[at] = summary.mean, summary.as_variance
    if not production.any():
        raise key_error(path, "strata", "no stratum has an egg_production above 0.")
    areas = np.array([stratum.area for stratum in spec.strata.values()])
    tows = np.array([stratum.tows or np.nan for stratum in spec.strata.values()])
    return StratumSummaries(tuple(spec.strata), areas, tows, production, variance)


def _check_summary(path: Path, key: str, summary: Summary) -> None:
    name, mean = key.rpartition(".")[2], summary.mean
    if mean == 0 and name == "spawning_fraction":
        problem = (
            "a spawning fraction of zero makes the biomass infinite. If no sampled female was "
            "spawning, use a value from another survey."
        )
    elif mean <= 0:
        problem = f"this must be greater than zero, not {mean:g}."
    elif mean > 1 and name in ("sex_ratio", "spawning_fraction"):
        problem = f"{mean:g} is more than 1. Give a fraction, such as 0.12 for 12%."
    elif not _SMALLEST < mean < _LARGEST:
        problem = f"{mean:g} is not a possible value. Check its exponent."
    elif summary.as_variance > (5 * mean) ** 2:
        cv = summary.as_variance**0.5 / mean
        problem = f"its CV would be {cv:.0%}. Check the units, and write a CV of 8% as 0.08."
        raise key_error(path, key, problem)
    else:
        return
    raise key_error(path, f"{key}.mean", problem)


def _check_pair(
    path: Path, first: str, second: str, value: float, means: Floats, covariance: Floats
) -> tuple[int, int]:
    key = f"covariances.{first}.{second}"
    for name in (first, second):
        if name not in PARAMETERS:
            raise key_error(path, key, f"'{name}' is no parameter.{did_you_mean(name, PARAMETERS)}")
        if np.isnan(means[PARAMETERS.index(name)]):
            problem = f"a covariance can be stated only if {name} is under [parameters] too."
            raise key_error(path, key, problem)
    if first == second:
        raise key_error(path, key, "this is a variance. Give it under [parameters].")
    row, column = PARAMETERS.index(first), PARAMETERS.index(second)
    largest = float(np.sqrt(covariance[row, row] * covariance[column, column]))
    if abs(value) > largest * (1 + _ROUNDING):
        raise key_error(
            path,
            key,
            f"{value:g} cannot be a covariance here: the correlation would be beyond 1. The two "
            f"variances allow at most {largest:.4g} either way. Check all three, and their units.",
        )
    return row, column
