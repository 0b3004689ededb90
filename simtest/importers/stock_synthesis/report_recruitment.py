"""The stock-recruit curve of a Report.sso, and that of its benchmarks."""

import math

import numpy as np

from simtest.dynamics.numbers_at_age.curve import SHAPES, shape_of_steepness, share_of_height
from simtest.engine.arrays import Floats
from simtest.importers.ages.averages import ratio
from simtest.importers.stock_synthesis.report_model import ReportedModel
from simtest.importers.stock_synthesis.values import number
from simtest.stock_files.ages.spec import FutureCurve, TruthRecruitment

_RICKER, _BEVERTON_HOLT, _NO_CURVE, _HOCKEY_STICK = 2, 3, 4, 5
_OTHERS = {
    _RICKER: "Ricker with no density dependence",
    _BEVERTON_HOLT: "Beverton-Holt with a steepness outside 0.2 to 1",
    _HOCKEY_STICK: "a hockey stick with a floor",
    6: "Beverton-Holt with a flat top",
    7: "survivorship",
    8: "Shepherd",
    9: "Ricker with a power",
    10: "Beverton-Holt by alpha and beta",
}
_SAME, _MOST_SIGMA, _MOST_DRIFT = 2e-5, 5.0, 2.0


def recruitment_lag(model: ReportedModel, recruits: Floats, usual: int) -> tuple[int, float]:
    """The years from spawning to these recruits; and their number for each that is spawned."""
    rows = model.report.table("SPAWN_RECRUIT", "pred_recr")
    lines = (line.split() for line in model.report.lines("SPAWN_RECRUIT"))
    at = rows.headings.index("pred_recr")
    by_year = {words[0]: words[at] for words in lines if len(words) > at}
    try:
        spawned = np.array([float(by_year[str(year)]) for year in model.years])
    except (KeyError, ValueError):
        return usual, 1.0
    for lag in (usual, usual + 1, max(usual - 1, 0)):
        factors = recruits[lag:] / np.maximum(spawned[: len(spawned) - lag], 1e-300)
        if len(factors) and np.ptp(factors) < 5 * _SAME * factors.mean():
            # Fish that settle within a season are dated back to its start, at their M.
            factor = float(factors.mean())
            return lag, 1.0 if abs(factor - 1) < _SAME else factor
    # If that M changes over time, so does the factor; the future is most like the last years.
    factors = ratio(recruits[usual:], spawned[: len(spawned) - usual])
    is_steady = len(factors) and factors.max() < _MOST_DRIFT * factors.min()
    return usual, float(factors[-3:].mean()) if is_steady else 1.0


def read_curves(
    model: ReportedModel, lag: int, factor: float, notes: list[str]
) -> tuple[TruthRecruitment, FutureCurve | None]:
    """`factor` turns the report's recruits into the truth's."""
    report = model.report

    kind = int(
        report.find("SPAWN_RECRUIT", r"Function:\s*(\d+)")
        or report.find("SPAWN_RECRUIT", r"^(\d+)\s*#\s*SR_Function")
        or 0
    )
    shape = [
        number(words[2])
        for words in map(str.split, report.lines("PARAMETERS"))
        if len(words) > 2 and words[1].startswith("SR_")
    ][1:3] + [math.nan] * 2
    sigma, correlation = (report.value("PARAMETERS", f"SR_{p}") for p in ("sigmaR", "autocorr"))
    recruits = factor * report.value("DERIVED_QUANTITIES", "Recr_Virgin")
    spawners = report.value("DERIVED_QUANTITIES", "(?:SSB|SPB)_Virgin")
    keys: dict[str, object] = {"unfished_recruits": recruits, "unfished_spawning_biomass": spawners}
    if not (recruits > 0 and spawners > 0):
        kind = 0
    if kind == _BEVERTON_HOLT and 0.2 < shape[0] <= 1:
        keys |= {"model": "beverton_holt", "steepness": shape[0]}
    elif kind == _RICKER and 0 < shape[0] < 7:
        keys |= {"model": "ricker", "steepness": 0.2 * math.exp(0.8 * shape[0])}
    elif kind == _NO_CURVE:
        keys |= {"model": "lognormal"}
    elif kind == _HOCKEY_STICK and shape[0] > 0 and shape[1] == 0:
        keys |= {"model": "hockey_stick", "bend": shape[0] * spawners}
    else:
        own = _OTHERS.get(kind, "unknown")
        notes.append(
            f"The stock-recruit curve ({own}) is of a kind that simtest lacks. The past is as "
            "fitted; the future has a Beverton-Holt curve that is fitted to it, and a doubt."
        )
        return TruthRecruitment(model="beverton_holt", lag=lag, in_place_of=own), None
    keys |= {"centre": "mean", "lag": lag}
    if 0 <= sigma <= _MOST_SIGMA:
        keys["sigma"] = sigma
    if 0 < abs(correlation) < 1:
        keys["autocorrelation"] = correlation
    if report.find("PARAMETERS", r"^\d+\s+(SR_\S+_(?:BLK|DEV|dev|ENV|Trend))"):
        notes.append(
            "The stock-recruit curve changes over time, as by a regime. The past recruits are as "
            "fitted, and the future has the benchmarks' curve."
        )
    curve = TruthRecruitment.model_validate(keys)
    return curve, _of_benchmarks(model, curve, factor)


def _of_benchmarks(
    model: ReportedModel, curve: TruthRecruitment, factor: float
) -> FutureCurve | None:
    """None if the benchmarks' unfished stock lies on the curve of the past."""
    recruits = factor * model.report.value("DERIVED_QUANTITIES", "Recr_unfished")
    spawners = model.report.value("DERIVED_QUANTITIES", "SSB_unfished")
    assert curve.unfished_recruits and curve.unfished_spawning_biomass
    if not (recruits > 0 and spawners > 0):
        return None
    share = 1.0
    if curve.steepness:
        shape = shape_of_steepness(SHAPES[curve.model], curve.steepness, 1.0)
        depletion = spawners / curve.unfished_spawning_biomass
        share = share_of_height(shape, depletion) / share_of_height(shape, 1.0)
    if abs(share * curve.unfished_recruits / recruits - 1) < _SAME:
        return None
    return FutureCurve(unfished_recruits=recruits, unfished_spawning_biomass=spawners)
