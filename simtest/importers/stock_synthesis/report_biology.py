"""The weights, natural mortality and spawning of a Report.sso."""

from itertools import product
from typing import NamedTuple

import numpy as np

from simtest.engine.arrays import Floats
from simtest.importers.ages.averages import ratio
from simtest.importers.ages.draft import without_future
from simtest.importers.stock_synthesis.report_model import ReportedModel

_PRINTED_LOSS = 1e-4  # how well two printed numbers give half a year's Z
_SAME = 1e-4


class Spawning(NamedTuple):
    """When the fish spawn, and what the report says that they do."""

    time: float  # in real years, from the start of the model's
    season: int
    fecundity: Floats  # [year, 1, 1, age]
    biomass: Floats


def stock_weight(model: ReportedModel) -> Floats:
    """At the start of each season. Older versions print only the years in which it changes."""
    rows = model.report.by_age("MEAN_BODY_WT(Begin)", ["morph", "yr", "seas"])
    last: dict[tuple[str, str], str] = {}

    def find(year: str, season: str, sex: str) -> str | None:
        row = rows.get((model.morphs[sex], year, season))
        if int(year) < model.years[0]:
            return row
        if row is not None:
            last[season, sex] = row
        return last.get((season, sex))

    weight = model.table(find, "MEAN_BODY_WT(Begin)")
    return weight if np.nansum(weight[-1]) > 0 else without_future(weight[:-1])


def natural_mortality(model: ReportedModel, fishing: Floats, notes: list[str]) -> Floats:
    """As printed, unless the numbers show otherwise. `fishing` is the past F at age."""
    printed = np.full(model.shape, np.nan)
    if model.report.has("Natural_Mortality"):
        # An area 0 has M without the predators. Older versions print one year, with no date.
        rows = model.report.by_age("Natural_Mortality", ["area", "yr", "seas", "sex"])
        printed = model.table(
            lambda year, *key: rows.get(("1", year, *key)) or rows.get(("", "", *key))
        )
    if not np.nansum(printed[-1]) > 0:
        printed[-1] = np.nan
    implied = model.loss - fishing
    slack = _PRINTED_LOSS * (1 / model.lengths[:, None, None] + 5 * fishing)
    differs = np.isfinite(implied) & ~(np.abs(implied - printed[:-1]) <= slack)
    if not differs.any():
        return np.concatenate([np.nan_to_num(printed[:-1]), printed[-1:]])
    found = np.where(differs, np.maximum(implied, 0.0).round(5), printed[:-1])
    found = without_future(np.nan_to_num(found))
    found[-1] = _benchmark_mortality(model, found[:-1], slack.max())
    future = "the benchmarks" if np.isfinite(found[-1]).all() else "the last three years"
    notes.append(
        "M is what the numbers lose beyond F: the report's table of M leaves some of it out, such "
        f"as changes over time, or predators. The future has that of {future}."
    )
    return found


def _benchmark_mortality(model: ReportedModel, past: Floats, slack: float) -> Floats | float:
    """From an older version's table of it, if that could be a mean of past years; else NaN."""
    if not model.report.has("Natural_Mortality_Bmark"):
        return np.nan
    rows = model.report.by_age("Natural_Mortality_Bmark", ["seas", "sex"])
    stated = model.table(lambda _, *key: rows.get(key))[-1]
    is_within = (past.min(axis=0) - slack <= stated) & (stated <= past.max(axis=0) + slack)
    return stated if (is_within | ~model.numbers.any(axis=0)).all() else np.nan


def read_spawning(model: ReportedModel, loss: Floats, notes: list[str]) -> Spawning:
    """Versions differ in how they state the time, so it is the one that gives their result."""
    by_season = model.by_season("spawnbio")
    season = int(np.argmax(np.isfinite(by_season).sum(axis=0)))
    biomass, length = by_season[:, season], float(model.lengths[season])
    start = float(model.lengths[:season].sum())
    fecundity = model.table(
        lambda year, *_: model.factors.get(("Fecund", "NA", year, str(season + 1), "1")),
        "Fecund in AGE_SELEX",
    )[:, :1, :1]
    if not np.nansum(fecundity[-1]) > 0:
        fecundity[-1] = np.nan
    stated = model.report.value("DEFINITIONS", r"Spawn_timing_in_season:|spawntiming[^:]*:")
    by_month = (model.report.value("DEFINITIONS", "Spawn_month:") - 1) / 12 - start
    times = [0.0, by_month, stated, stated * length, *np.arange(1, 240) / 240]
    times += list(np.arange(1, 24) / 24 / length)  # half months, as shares of the season
    shares = [1.0]
    if len(model.morphs) == 1:  # one sex may stand for both, and only its females spawn
        shares.append(model.report.value("PARAMETERS", r"FracFemale\S*"))
    output = model.numbers[:, season, 0] * fecundity[:-1, 0, 0]

    def misfit(option: tuple[float, float, int]) -> float:
        time, share, first = option
        found = share * (output * np.exp(-time * loss[:, season, 0]))[:, first:].sum(axis=1)
        return max(float(np.abs(ratio(found, biomass) - 1).max()), _SAME)

    # Fish that are spawned in this very year do not count, whatever their fecundity.
    options = product((t for t in times if 0 <= t < 1), (s for s in shares if s > 0), (0, 1))
    time, share, first = min(options, key=misfit)
    fecundity[..., :first] *= 0.0
    if time >= length:
        # Some versions take the share of the season that has passed for a share of a year.
        survival = np.exp(-time * (1 - length) * loss[:, season, 0])
        fecundity[:, 0, 0] *= np.vstack([survival, survival[-3:].mean(axis=0)])
        notes.append(
            f"The assessment's spawners have had {12 * time:.3g} months of deaths, in a season of "
            f"{12 * length:.3g}. The excess is part of each year's fecundity here, and the future "
            "has that of the last three years, so reference points differ a little."
        )
        time *= length
    return Spawning(start + float(time), season, share * fecundity, biomass)


def spawning_unit(model: ReportedModel, fecundity: Floats, weight: Floats) -> str | None:
    """None if spawning output is a biomass."""
    per_weight = ratio(fecundity[:-1, 0, 0], weight[:-1, :, 0].mean(axis=1)).mean(axis=0).max()
    is_biomass = 0.3 < per_weight < 2
    is_empirical = model.report.value("DEFINITIONS", r"Empirical_wt_at_age\S*") == 1
    if not (is_empirical or model.report.find("MEAN_BODY_WT(Begin)", r"(wtatage\.ss)")):
        # Eggs for each kg, a power of weight, a power of length, or a line in either.
        slope = model.report.value("PARAMETERS", r"Eggs/kg_slope\S*")
        power = model.report.value("PARAMETERS", r"Eggs_exp_wt\S*")
        by_length = model.report.find("PARAMETERS", r"(Eggs_(exp|slope)_len)")
        is_biomass &= not (abs(slope) > 0 or abs(power - 1) > 0 or by_length)
    return None if is_biomass else "units of spawning output"
