"""When a survey is made: its real years, its future ones, and those that a scenario drops."""

from typing import NamedTuple

import numpy as np

from simtest.engine.arrays import Bools, Floats, Ints
from simtest.operating.interface import Assessment


class SurveyYears(NamedTuple):
    """One index's observations."""

    year: Ints
    time: Floats
    nominal: Floats


def real_schedule(assessment: Assessment | None, index: str) -> SurveyYears:
    if assessment is None:
        return SurveyYears(np.empty(0, np.int64), np.empty(0), np.empty(0))
    own = assessment.data.design.select(assessment.data.design.index == index)
    return SurveyYears(own.year, own.time, own.sigma)


def continued_schedule(real: SurveyYears, future: Ints) -> SurveyYears:
    """An index goes on yearly as in its latest year, with its median CV."""
    year, time, nominal = real
    times = time[year == year[-1]] if len(year) else np.zeros(1)
    median = np.median(nominal) if len(year) else np.nan
    return SurveyYears(
        np.concatenate([year, np.repeat(future, len(times))]),
        np.concatenate([time, np.tile(times, len(future))]),
        np.concatenate([nominal, np.full(len(future) * len(times), median)]),
    )


def thinned(years: Ints, is_faulty: Bools, every: int) -> Bools:
    """Which to keep, so that where the faults apply, a kept year is `every` after the last."""
    if every == 1:
        return np.ones(len(years), dtype=bool)
    kept = years[~is_faulty].tolist()
    for year in np.unique(years[is_faulty]).tolist():
        if not kept or year - kept[-1] >= every:
            kept.append(year)
    return np.isin(years, kept)
