"""Data sets and assumptions, arranged as the arrays that the SMPAR kernels work on."""

import numpy as np

from simtest.data.age_profiles import initial_ages, selectivity_entries
from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.engine.arrays import kernel_floats, kernel_ints, read_only
from simtest.engine.banded import new_system
from simtest.engine.lanes import LaneArray
from simtest.estimators.interface import Hold, catchability_priors, free_indices
from simtest.estimators.limits import LEAST_WEIGHT
from simtest.estimators.prior_kernels import prior_arrays
from simtest.estimators.smpar.model import CATCH, FISHING, MADE_UP, SURVIVAL, TOTAL, SmparArrays
from simtest.estimators.smpar.signals import Entries, depth, find_signals, term_weights

# A stock that loses less than this each year forgets its past too slowly for plain steps in ln R.
_STEERED_BELOW = 0.05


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
    profiles: list[Entries] = [
        tuple(float(age >= biology.biomass_from_age) for age in range(len(biology.maturity))),
        tuple(biology.maturity),
        *(selectivity_entries(assumptions, name) for name in names),
    ]
    signals, signal_of = find_signals(profiles, data, index, biology.spawning_time)
    order, seen = np.argsort(signal_of, kind="stable"), len(signals.year) - 2 * years
    first_observation = np.searchsorted(signal_of[order], np.arange(len(signals.year) + 1))
    half_width = max(1, *map(depth, profiles))

    first_offset = 1 + years + len(logits)
    size = first_offset + len(free) + 1
    offset = np.array([first_offset + free.index(n) if n in free else -1 for n in names])[index]
    precision = np.maximum([spec.weight for spec in specs], LEAST_WEIGHT)[index] / design.sigma**2
    fixed_log_q = np.log([spec.fixed_catchability or 1.0 for spec in specs])[index]
    priors = prior_arrays(catchability_priors(assumptions, data, first_offset), data)
    offset_precision = kernel_floats(np.bincount(offset[offset >= 0], precision[offset >= 0], size))
    offset_precision[priors.unknown] += priors.precision

    shares, fixed = initial_ages(biology)
    yearly = LaneArray(MADE_UP + years, FISHING + 1)
    yearly[:MADE_UP, TOTAL] = yearly[:MADE_UP, SURVIVAL] = 1.0
    yearly[MADE_UP:, CATCH] = data.catch[0, :, None]
    return SmparArrays(
        years=years,
        logits=len(logits),
        seen=seen,
        loss=biology.natural_mortality - biology.growth,
        initial_share=float(shares.sum()),
        initial_fixed=float(fixed.sum()),
        penalty=max(biology.recruitment_weight, LEAST_WEIGHT) / biology.recruitment_sigma**2,
        held=-1 if hold is None else hold.parameter,
        concentrate=concentrate,
        steered=concentrate and biology.natural_mortality - biology.growth < _STEERED_BELOW,
        signals=kernel_ints(
            np.column_stack([np.append(signals.year, 0), signals.first_term, first_observation])
        ),
        times=kernel_floats(signals.time),
        observations=kernel_ints(np.column_stack([order, offset[order]])),
        precision=precision[order],
        fixed_log_q=fixed_log_q[order],
        offset_precision=offset_precision,
        catches=kernel_floats(data.catch),
        log_values=read_only(np.ascontiguousarray(data.log_values.T, dtype=float)),
        targets=np.zeros(0) if hold is None else kernel_floats(hold.values),
        weights=term_weights(assumptions, data, profiles, signals, logits),
        priors=priors,
        yearly=yearly,
        observed=LaneArray(len(design) + 1),
        residuals=LaneArray(len(design)),
        level=LaneArray(seen),
        share=LaneArray(len(logits)),
        by_logit=LaneArray(len(logits)),
        gradient=LaneArray(half_width + 1),
        across=LaneArray(half_width + 1),
        recruitment_gradient=LaneArray(years, 2),
        system=new_system(1 + years, half_width, size - 1 - years),
    )
