"""A table of tows: a row for each tow and age, or a row for each tow with numbered columns."""

from pathlib import Path

import numpy as np

from simtest.egg_survey.reading.table import SurveyTable, number_labels
from simtest.egg_survey.samples import Tows
from simtest.egg_survey.spec import SurveySpec, TowsSpec
from simtest.engine.arrays import Bools, Floats, Ints
from simtest.errors import InputError
from simtest.files.spec import did_you_mean

_SUFFIXES = ["", *(f"_{day}" for day in range(31))]
_COLUMNS: dict[str, list[str]] = {
    "tow": ["station"],
    "stratum": ["strata"],
    "station_weight": ["weight", "station_area"],
    "age": ["age_days", "age_hours"],
    "eggs": ["count", "egg_count"],
    **{name + end: [name + end[1:]] for end in _SUFFIXES[1:] for name in ("age", "eggs")},
}


def read_tows(path: Path, spec: SurveySpec, section: TowsSpec, notes: list[str]) -> Tows:
    """Read the counts that the mortality curve is fitted to."""
    table = SurveyTable(path, "tows", section, _COLUMNS, notes)
    suffixes = [end for end in _SUFFIXES[1:] if table.has(f"age{end}") or table.has(f"eggs{end}")]
    if not suffixes or (table.has("age") and table.has("eggs")):
        suffixes = [""]
    tow = _tow_numbers(table, spec, is_wide=suffixes != [""])
    strata, stratum = _strata(table, spec, tow)
    weight = _station_weights(table, tow)
    for end in suffixes:
        table.check_unit(f"age{end}", spec.units.age, "units.age")
        table.check_sampler(f"eggs{end}", spec.units.sampler_m2)
    per_day = 24 if spec.units.age == "hours" else 1
    age = np.array([table.amounts(f"age{end}") for end in suffixes])  # [column, row]
    eggs = np.array([table.amounts(f"eggs{end}") for end in suffixes])

    fitted = (age >= section.min_age) & (age < (section.max_age or np.inf))
    has_eggs = np.bincount(stratum[tow], np.nansum(eggs, axis=0), len(strata)) > 0
    _check_missing(table, suffixes, age, eggs, tow, has_eggs[stratum[tow]])
    kept = fitted & ~np.isnan(eggs)
    row = np.nonzero(kept)[1]
    _check_cohorts(table, f"age{suffixes[0]}", row, tow[row], age[kept] / per_day, eggs[kept])
    if "0" in strata and has_eggs[strata.index("0")]:
        table.note("stratum 0 holds eggs, so it is fitted like any other and not taken as empty.")
    if len(strata) > 1 and not spec.strata:
        for heading in (heading for heading in table.unread if "area" in heading.casefold()):
            table.note(
                f"column '{heading}' is not read: the strata's areas are taken in proportion to "
                "their station weights. State them under [strata] if that is not so."
            )
    areas = np.array([s.area for s in spec.strata.values()]) if spec.strata else None
    return Tows(strata, areas, stratum, weight, tow[row], age[kept] / per_day, eggs[kept])


def _tow_numbers(table: SurveyTable, spec: SurveySpec, *, is_wide: bool) -> Ints:
    if is_wide:
        return np.arange(len(table), dtype=np.int64)
    if table.has("tow") or (table.has("stratum") and not spec.strata):
        return table.groups("tow")[1]  # the strata's areas add up each tow's weight once
    table.note(
        "with no column 'tow', each row is taken for a tow, so the bootstrap cannot keep one "
        "tow's counts together."
    )
    return np.arange(len(table), dtype=np.int64)


def _of_each_tow(table: SurveyTable, name: str, values: Floats, tow: Ints) -> Floats:
    """A tow's value stands on all of its rows, or on some of them."""
    rows = np.flatnonzero(~np.isnan(values))[::-1]
    first = np.full(tow.max() + 1, np.nan)
    first[tow[rows]] = values[rows]
    table.refuse(np.isnan(first[tow]), name, "this is missing. Fill it in.")
    table.refuse(
        ~np.isnan(values) & (values != first[tow]),
        name,
        "'{}' differs from an earlier row of the same tow. Correct it, or give each tow a name "
        "of its own.",
    )
    return first


def _strata(table: SurveyTable, spec: SurveySpec, tow: Ints) -> tuple[tuple[str, ...], Ints]:
    if not table.has("stratum") and len(spec.strata) < 2:
        _note_default(table, "stratum", "the survey is one stratum")
        return tuple(spec.strata) or ("all",), np.zeros(tow.max() + 1, np.int64)
    words = table.words("stratum")
    given = np.array([word != "" for word in words])
    strata, numbers = number_labels([word for word in words if word], list(spec.strata))
    values = np.full(len(table), np.nan)
    values[given] = numbers
    if spec.strata and len(strata) > len(spec.strata):
        hint = did_you_mean(strata[len(spec.strata)], spec.strata)
        problem = f"stratum '{{}}' has no area under [strata] in the survey file.{hint}"
        table.refuse(values >= len(spec.strata), "stratum", problem)
    stratum = _of_each_tow(table, "stratum", values, tow).astype(np.int64)
    for number in sorted(set(range(len(strata))) - set(stratum.tolist())):
        table.note(f"stratum {strata[number]} has no tows, and is taken to hold no eggs.")
    return strata, stratum


def _station_weights(table: SurveyTable, tow: Ints) -> Floats:
    if table.has("station_weight"):
        return _of_each_tow(table, "station_weight", table.measurements("station_weight"), tow)
    _note_default(table, "station_weight", "every tow stands for the same area")
    return np.ones(tow.max() + 1)


def _note_default(table: SurveyTable, name: str, consequence: str) -> None:
    if table.unread:
        unread = ", ".join(table.unread[:10])
        table.note(f"there is no column '{name}', so {consequence}. Not read: {unread}.")


def _check_missing(
    table: SurveyTable, suffixes: list[str], age: Floats, eggs: Floats, tow: Ints, matters: Bools
) -> None:
    """A zero that is left out of the fit raises the estimate, so none goes in silence."""
    is_aged = np.bincount(tow, (~np.isnan(age)).any(axis=0))[tow] > 0
    for end, ages, counts in zip(suffixes, age, eggs, strict=True):
        table.refuse(
            np.isnan(ages) & (counts == 0) & matters & ~is_aged,
            f"age{end}",
            "this tow caught no eggs, but it lies in a stratum that has them, so its zeros belong "
            "in the fit. Give it a count of 0 at each age that its eggs would have had.",
        )
    if np.isnan(eggs).all() or np.isnan(age).all():
        raise InputError(f"{table.source}: no row has both an age and a count of eggs.")
    if ageless := int(np.sum(np.isnan(age) & (eggs >= 0) & matters)):
        table.note(f"counts with no age were left out: {ageless}.")
    if uncounted := int(np.sum(np.isnan(eggs) & ~np.isnan(age) & matters)):
        table.note(f"empty counts were left out: {uncounted}. If they mean no eggs, write 0.")


def _check_cohorts(
    table: SurveyTable, name: str, row: Ints, tow: Ints, age: Floats, eggs: Floats
) -> None:
    """The curve's intercept is a day's production only if each count is one day's spawning."""
    order = np.lexsort((age, tow))
    same_tow, gap = np.diff(tow[order]) == 0, np.diff(age[order])
    repeated = np.zeros(len(table), dtype=bool)
    repeated[row[order][1:][same_tow & (gap == 0)]] = True
    table.refuse(
        repeated,
        name,
        "this tow has two counts of the same age. Add them up, or give each tow a name of its own.",
    )
    if same_tow.any() and not 0.8 < (usual := float(np.median(gap[same_tow]))) < 1.25:
        table.note(
            f"the ages within a tow are typically {usual:.3g} days apart, not 1. The estimate is "
            "right only if each count is one day's spawning: check units.age, add up stages "
            "into days, and keep the counts of 0."
        )
    counts_per_tow = np.bincount(tow)[np.unique(tow[eggs > 0])]
    has_zeros = np.isin(tow[eggs == 0], tow[eggs > 0]).any()
    if len(counts_per_tow) and np.ptp(counts_per_tow) > 1 and not has_zeros:
        table.note(
            "some tows have far fewer ages than others, and no tow with eggs has a count of 0. "
            "If ages without eggs were left out, put them in: the estimate is too high otherwise."
        )
