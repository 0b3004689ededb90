"""What SMPAR observes and reports, as signals: weighted sums of biomass by age."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simtest.data.age_profiles import age_profile, initial_ages
from simtest.data.assumptions import Assumptions, Biology
from simtest.data.data_sets import DataSets
from simtest.engine.arrays import Floats, Ints, kernel_floats, kernel_ints
from simtest.engine.lanes import LaneArray
from simtest.estimators.smpar.model import MADE_UP, Weights

Entries = tuple[float | str, ...]


class BiomassSignals(NamedTuple):
    """The observed ones, by year; then the biomass and spawning biomass of each year in turn."""

    year: Ints
    profile: Ints
    time: Floats
    first_term: Ints  # with one more, which ends the last signal's terms


def depth(entries: Entries) -> int:
    """The oldest age whose entry differs from the one before it."""
    return max(
        (age for age in range(1, len(entries)) if entries[age] != entries[age - 1]), default=0
    )


def find_signals(
    profiles: Sequence[Entries], data: DataSets, index: Ints, spawning_time: float
) -> tuple[BiomassSignals, Ints]:
    """The signals, and that of each observation. Those of the same ages and moment share one.

    `profiles` are those of biomass, of spawning biomass, and of the indices that `index` counts.
    """
    design, years = data.design, len(data.years)
    first_alike = np.array([profiles.index(profile) for profile in profiles])
    columns = (design.year - data.years[0], first_alike[2 + index], design.times(spawning_time))
    wanted = list(zip(*(column.tolist() for column in columns), strict=True))
    number = {key: at for at, key in enumerate(sorted(set(wanted)))}
    reported = [(year, profile, spawning_time) for year in range(years) for profile in (0, 1)]
    year, profile, time = map(np.array, zip(*number, *reported, strict=True))
    deepest = np.array([depth(entries) for entries in profiles])[profile]
    terms = 1 + np.where(year < deepest, year + MADE_UP, deepest)
    signals = BiomassSignals(year, profile, time, np.append(0, np.cumsum(terms)))
    return signals, np.array([number[key] for key in wanted])


def term_weights(
    assumptions: Assumptions,
    data: DataSets,
    profiles: Sequence[Entries],
    signals: BiomassSignals,
    logits: Sequence[str],
) -> Weights:
    """A weight is linear in the entries of its profile: numbers, logits, curves and covariates."""
    assert assumptions.biology is not None
    named = sorted({entry for entries in profiles for entry in entries if isinstance(entry, str)})
    curves = [name for name in named if name not in assumptions.estimated]
    marked = [
        [[0.0 if isinstance(entry, str) else entry for entry in entries] for entries in profiles],
        *([[entry == name for entry in entries] for entries in profiles] for name in logits),
        *([[entry == name for entry in entries] for entries in profiles] for name in curves),
    ]
    signal = np.repeat(np.arange(len(signals.year)), np.diff(signals.first_term))
    year, lag = signals.year[signal], np.arange(len(signal)) - signals.first_term[signal]
    by_lag = _by_lag(assumptions.biology, np.array(marked, dtype=float), len(data.years))
    parts = by_lag[:, signals.profile[signal], np.minimum(year, by_lag.shape[2] - 1), lag]
    by_logit, by_curve = parts[1 : 1 + len(logits)], parts[1 + len(logits) :]

    # The last entry is only there so that the list is never empty.
    values = age_profile([*curves, 0.0], assumptions.curves, data.covariates, {}, len(data.years))
    first = parts[0].copy()  # the first data set's weights
    for part, value in zip(by_curve, values[0].T, strict=False):
        at = np.flatnonzero(part)
        first[at] += part[at] * value[year[at]]
    known = LaneArray(len(signal))
    known[:] = first[:, None]
    own = np.flatnonzero(by_curve.any(axis=0) & (len(values) > 1))
    return Weights(
        known=known,
        by_logit=kernel_floats(by_logit),
        own_terms=kernel_ints(own),
        own_years=kernel_ints(year[own]),
        own_parts=kernel_floats(np.vstack([parts[0, own], by_curve[:, own]]).T),
        curves=values,
    )


def _by_lag(biology: Biology, profiles: Floats, years: int) -> Floats:
    """Weights [..., year, lag] from [..., age], up to the year from which they stay the same."""
    ages = profiles.shape[-1]
    steps = np.diff(profiles, prepend=0.0)
    weights = np.zeros((*profiles.shape[:-1], min(ages, years), ages + 1))
    weights[..., :ages] = steps[..., None, :]
    # Ages older than the data reach back to the two made-up years.
    at_least = [np.cumsum(part[::-1])[::-1] for part in initial_ages(biology)]
    for year in range(min(ages - 1, years)):
        for lag, tail in enumerate(at_least, start=year + 1):
            weights[..., year, lag] = (steps[..., year + 1 :] * tail[: ages - 1 - year]).sum(-1)
    return weights
