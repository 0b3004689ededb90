"""The age samples that go with a Report.sso, and their ageing error.

The report has each sample's size, but not what was in it. That is in the data file.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from simtest.data.ages.compositions import reading_chances
from simtest.engine.arrays import Floats
from simtest.importers.ages.draft import AgeDraft, DraftFleet, DraftSurvey
from simtest.importers.stock_synthesis.age_samples import AgeSample, AgeSamples
from simtest.importers.stock_synthesis.report_model import ReportedModel, fleet_numbers
from simtest.importers.stock_synthesis.report_text import ReportRows
from simtest.importers.stock_synthesis.values import number

_NO_ERROR, _BIASED = 0.1, 0.25  # in years


def ageing_keys(model: ReportedModel) -> list[tuple[Floats, Floats, Floats]]:
    """Of each key: the mean and the standard deviation of a read age, and the bins."""
    keys: list[list[list[float]]] = []
    for line in model.report.lines("AGE_AGE_KEY") if model.report.has("AGE_AGE_KEY") else []:
        label, *words = line.split()
        if label == "KEY:":
            keys.append([[], [], []])
        elif keys and label in ("mean", "SD") and not keys[-1][label == "SD"]:
            keys[-1][label == "SD"] = [number(word) for word in words]
        elif keys and number(label) >= 0 and len(words) == model.shape[3]:
            keys[-1][2].append(number(label))
    return [(np.array(mean), np.array(spread), np.unique(bins)) for mean, spread, bins in keys]


def ageing_error(model: ReportedModel, notes: list[str]) -> Floats | None:
    """The standard deviations, from age 0, of the key that most of the aged fish have."""
    rows, keys = _fitted_rows(model), ageing_keys(model)
    if not rows.rows:
        return None
    fish: Counter[float] = Counter()
    for key, size in zip(rows.numbers("ageerr", 1.0), _sizes(rows), strict=True):
        fish[key] += size
    key = fish.most_common(1)[0][0]
    if not 1 <= key <= len(keys):
        return None
    mean, spread, _ = keys[int(key) - 1]
    if not len(mean) == len(spread) == model.shape[3] or not (spread >= 0).all():
        return None
    if len(fish) > 1:
        notes.append(
            f"The samples have {len(fish)} keys of ageing error. The truth has the commonest, "
            f"key {key:g}; a scenario can give a source another."
        )
    if (np.abs(mean - np.arange(len(mean)) - 0.5)[mean >= 0] > _BIASED).any():
        notes.append("The assessment takes read ages to be biased. Simulated ones are not.")
    return spread if spread.max() > _NO_ERROR else None


def at_fitted_sizes(found: AgeSamples, model: ReportedModel) -> AgeSamples:
    """With each size as the assessment weights it, by its variance adjustment or its Dirichlet."""
    rows = _fitted_rows(model)
    if not rows.rows:
        return found
    fitted: Counter[tuple[float, float]] = Counter()
    given: Counter[tuple[float, float]] = Counter()
    places = zip(fleet_numbers(rows.words("fleet")), rows.numbers("yr"), strict=True)
    for place, size in zip(places, _sizes(rows), strict=True):
        fitted[place] += size
    for sample in found.samples:
        given[sample.fleet, sample.year] += sample.size  # type: ignore[assignment]
    samples = [
        sample._replace(size=sample.size * fitted[place] / given[place])
        if fitted[place := (sample.fleet, sample.year)] > 0 and given[place] > 0
        else sample
        for sample in found.samples
    ]
    return replace(found, samples=samples)


def expected_samples(
    model: ReportedModel,
    draft: AgeDraft,
    loss: Floats,
    sources: Mapping[int, DraftFleet | DraftSurvey],
    error: Floats | None,
) -> AgeSamples:
    """Samples of the report's sizes, with the ages that its stock would give on average."""
    rows, keys = _fitted_rows(model), ageing_keys(model)
    ages = np.arange(model.shape[3], dtype=float)
    bins = keys[0][2] if keys and len(keys[0][2]) else ages
    if not rows.rows:
        return AgeSamples(bins, [])
    reading = reading_chances(ages, bins, np.zeros(len(ages)) if error is None else error)
    columns = [rows.numbers(name, -1.0) for name in ("yr", "seas", "part", "lbin_lo", "lbin_hi")]
    samples = []
    for fleet, size, pooled, year, season, partition, *lengths in zip(
        fleet_numbers(rows.words("fleet")), _sizes(rows), _marks(rows), *columns, strict=True
    ):
        source, shares = sources.get(int(fleet)), np.zeros(len(bins))
        if source is not None and source.selectivity is not None and year in model.years:
            at = int(year - model.years[0]), int(np.clip(season, 1, len(model.lengths))) - 1
            since = model.lengths[at[1]] / 2
            if isinstance(source, DraftSurvey):
                since = max(np.median(source.time) - draft.seasons[: at[1]].sum(), 0.0)
            seen = model.numbers[at] * np.exp(-since * loss[at]) * source.selectivity[at]
            shares = seen.sum(axis=0) @ reading
        row = (size, shares, int(partition), (lengths[0], lengths[1]), pooled)
        samples.append(AgeSample(int(year), int(fleet), *row))
    return AgeSamples(bins, samples)


def _fitted_rows(model: ReportedModel) -> ReportRows:
    rows = model.report.table("FIT_AGE_COMPS", "effn")
    if not rows.rows:
        return rows
    is_dated = np.isfinite(rows.numbers("yr") + fleet_numbers(rows.words("fleet")))
    return rows.where(is_dated & ["skip" not in row[2:] for row in rows.rows] & (_sizes(rows) > 0))


def _sizes(rows: ReportRows) -> Floats:
    adjusted, dirichlet = rows.numbers("nsamp_adj", np.nan), rows.numbers("nsamp_dm", np.nan)
    return np.where(dirichlet > 0, dirichlet, adjusted)


def _marks(rows: ReportRows) -> list[bool]:
    """Which rows are in a super-period."""
    words = rows.words("suprper") if "suprper" in rows.headings else ["_"] * len(rows.rows)
    # The earliest versions leave out three cells before the last two.
    return [(word or row[-2]) != "_" for word, row in zip(words, rows.rows, strict=True)]
