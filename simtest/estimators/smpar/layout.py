"""Data sets and assumptions, arranged as the arrays that the SMPAR kernels work on."""

import numpy as np

from simtest.data.age_profiles import age_profile, initial_ages, selectivity_entries
from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.engine.arrays import Floats, kernel_floats, kernel_ints
from simtest.engine.banded import new_system
from simtest.engine.lanes import LaneArray
from simtest.estimators.interface import Hold, catchability_priors, free_indices
from simtest.estimators.limits import LEAST_WEIGHT
from simtest.estimators.prior_kernels import prior_arrays
from simtest.estimators.smpar.model import (
    FIRST_OBSERVATION,
    PATTERN,
    REPORTED,
    TERMS,
    YEAR,
    SmparArrays,
)

# A stock that loses less than this each year forgets its past too slowly for plain steps in ln R.
_STEERED_BELOW = 0.05
Entries = tuple[float | str, ...]


def used_logits(assumptions: Assumptions, data: DataSets) -> list[str]:
    """The estimated selectivity entries on which these data depend."""
    if not assumptions.estimated:
        return []
    present = set(data.design.index.tolist())
    used = {entry for name in present for entry in selectivity_entries(assumptions, name)}
    return [name for name in assumptions.estimated if name in used]


def build_model(
    assumptions: Assumptions, data: DataSets, hold: Hold | None = None, *, concentrate: bool = True
) -> SmparArrays:
    """Arrange `data` for the kernels."""
    biology, design, years = assumptions.biology, data.design, len(data.years)
    assert biology is not None
    names, index = np.unique(design.index, return_inverse=True)
    specs = [assumptions.indices[name] for name in names]
    logits, free = used_logits(assumptions, data), free_indices(assumptions, data)
    ages = range(len(biology.maturity))
    profiles: list[Entries] = [
        tuple(float(age == 0) for age in ages),
        tuple(float(age >= biology.biomass_from_age) for age in ages),
        tuple(biology.maturity),
        *(selectivity_entries(assumptions, name) for name in names),
    ]
    patterns = list(dict.fromkeys(profiles))
    pattern_of = np.array([patterns.index(profile) for profile in profiles])
    depth = np.array([_depth(pattern) for pattern in patterns])
    lags = int(depth.max()) + 2

    # Observations of the same ages at the same moment share one signal.
    reported = [
        (year, pattern, 0.0 if which == 0 else biology.spawning_time)
        for which, pattern in enumerate(pattern_of[:REPORTED].tolist())
        for year in range(years)
    ]
    wanted = list(
        zip(
            (design.year - data.years[0]).tolist(),
            pattern_of[REPORTED + index].tolist(),
            design.times(biology.spawning_time).tolist(),
            strict=True,
        )
    )
    known = set(reported)
    keys = reported + [key for key in dict.fromkeys(wanted) if key not in known]
    number = {key: at for at, key in enumerate(keys)}
    signal = np.array([*range(years), *(number[key] for key in wanted)])
    order = np.argsort(signal, kind="stable")
    year, pattern, times = np.array(keys).T
    year, pattern = year.astype(np.int64), pattern.astype(np.int64)
    signals = np.zeros((len(keys) + 1, 4), dtype=np.int64)
    signals[:-1, YEAR], signals[:-1, PATTERN] = year, pattern
    signals[:-1, TERMS] = np.where(year < depth[pattern], year + 3, depth[pattern] + 1)
    signals[:, FIRST_OBSERVATION] = np.searchsorted(signal[order], np.arange(len(keys) + 1))

    first_offset = 1 + years + len(logits)
    size = first_offset + len(free) + 1
    offset_of = np.array([first_offset + free.index(n) if n in free else -1 for n in names])
    offset = np.concatenate([np.full(years, size - 1), offset_of[index]])
    weight = np.maximum([spec.weight for spec in specs], LEAST_WEIGHT)
    penalty = max(biology.recruitment_weight, LEAST_WEIGHT) / biology.recruitment_sigma**2
    precision = np.concatenate([np.full(years, penalty), weight[index] / design.sigma**2])
    source = np.concatenate([np.full(years, -1), np.arange(len(design))])
    fixed_log_q = np.log([spec.fixed_catchability or 1.0 for spec in specs])[index]
    priors = prior_arrays(catchability_priors(assumptions, data, first_offset), data)
    offset_precision = kernel_floats(np.bincount(offset[offset >= 0], precision[offset >= 0], size))
    offset_precision[priors.unknown] += priors.precision

    shares, fixed = initial_ages(biology)
    weights, logit_weights = _pattern_weights(assumptions, data, patterns, logits, lags)
    return SmparArrays(
        years=years,
        lags=lags,
        logits=len(logits),
        loss=biology.natural_mortality - biology.growth,
        initial_share=float(shares.sum()),
        initial_fixed=float(fixed.sum()),
        held=-1 if hold is None else hold.parameter,
        concentrate=concentrate,
        steered=concentrate and biology.natural_mortality - biology.growth < _STEERED_BELOW,
        signals=signals,
        times=kernel_floats(times),
        observations=kernel_ints(np.column_stack([source, offset])[order]),
        precision=precision[order],
        offset_precision=offset_precision,
        logit_weights=logit_weights,
        catches=kernel_floats(data.catch),
        log_values=kernel_floats(
            data.log_values - fixed_log_q if fixed_log_q.any() else data.log_values
        ),
        all_weights=weights,
        targets=np.zeros(0) if hold is None else kernel_floats(hold.values),
        priors=priors,
        yearly=LaneArray(4, years),
        weights=LaneArray(len(patterns) * years if len(weights) > 1 else 1, lags),
        observed=LaneArray(len(signal) + 1),
        older=LaneArray(years, lags),
        level=LaneArray(len(keys)),
        log_signal=LaneArray(len(keys)),
        share=LaneArray(max(len(logits), 1)),
        gradient=LaneArray(1 + len(logits), lags + 1),
        recruitment_gradient=LaneArray(years, 2),
        system=new_system(1 + years, lags - 2, size - 1 - years),
    )


def _depth(entries: Entries) -> int:
    """The oldest age whose entry differs from the one before it."""
    return max(
        (age for age in range(1, len(entries)) if entries[age] != entries[age - 1]), default=0
    )


def _pattern_weights(
    assumptions: Assumptions, data: DataSets, patterns: list[Entries], logits: list[str], lags: int
) -> tuple[Floats, Floats]:
    """The weights of each signal's terms: the known part, and the part of each estimated entry."""
    years, zeros = len(data.years), dict.fromkeys(assumptions.estimated, 0.0)
    known = [
        _term_weights(
            assumptions, age_profile(p, assumptions.curves, data.covariates, zeros, years), lags
        )
        for p in patterns
    ]
    estimated = np.zeros((len(logits), len(patterns), years, lags))
    for at, name in enumerate(logits):
        for number, pattern in enumerate(patterns):
            marked = np.tile([float(entry == name) for entry in pattern], (1, years, 1))
            estimated[at, number] = _term_weights(assumptions, marked, lags)[0]
    return kernel_floats(np.concatenate(np.broadcast_arrays(*known), axis=1)), estimated


def _term_weights(assumptions: Assumptions, profile: Floats, lags: int) -> Floats:
    assert assumptions.biology is not None
    rows, years, _ = profile.shape
    depth = lags - 2
    weights = np.zeros((rows, years, lags))
    weights[:, :, 0] = profile[:, :, 0]
    weights[:, :, 1 : depth + 1] = profile[:, :, 1 : depth + 1] - profile[:, :, :depth]
    # Ages older than the data reach back to the two made-up years.
    at_least = [np.cumsum(part[::-1])[::-1] for part in initial_ages(assumptions.biology)]
    for year in range(min(depth, years)):
        beyond = weights[:, year, year + 1 : depth + 1].copy()
        weights[:, year, year + 1 :] = 0.0
        for lag, tail in enumerate(at_least, start=year + 1):
            weights[:, year, lag] = (beyond * tail[: depth - year]).sum(axis=1)
    return weights
