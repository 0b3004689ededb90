"""SMPAR's starting values, from the catches and the observations alone."""

from collections.abc import Sequence

import numpy as np

from simtest.data.age_profiles import initial_ages
from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.engine.arrays import Floats
from simtest.estimators.search import typical_log_biomass
from simtest.estimators.smpar.layout import used_logits

# For each attempt: a factor on the usual recruitment, the least recruitment per unit of the same
# year's catch (above 1, so that every catch can be taken), and the size of a fixed ripple.
_ATTEMPTS = (
    (1.0, 1.3, 0.0),
    (0.3, 1.1, 0.0),
    (3.0, 2.0, 0.0),
    (1.0, 1.5, 0.7),
    (0.1, 1.5, -0.7),
    (10.0, 4.0, 0.5),
    (0.02, 1.2, 0.3),
    (100.0, 20.0, 0.0),
)
ATTEMPTS = len(_ATTEMPTS)
# The attempts that follow the first, in rounds.
RESTARTS = ((1, 2), (3, 4, 5, 6, 7))
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def starting_values(
    assumptions: Assumptions,
    data: DataSets,
    unknowns: int,
    attempts: Sequence[int],
    steered: bool = False,
) -> Floats:
    """[attempt, data set, unknown]. Catchabilities need no start: the kernels solve for them."""
    assert assumptions.biology is not None
    years = len(data.years)
    loss = assumptions.biology.natural_mortality - assumptions.biology.growth
    log_biomass = typical_log_biomass(assumptions, data)
    starts = np.zeros((len(attempts), len(data), unknowns + years * steered))
    for start, attempt in zip(starts, attempts, strict=True):
        factor, margin, ripple = _ATTEMPTS[attempt]
        wave = ripple * np.sin(_GOLDEN_ANGLE * attempt * np.arange(years))
        level = log_biomass + np.log(factor)
        if steered:
            shares = np.minimum(0.25 * factor**-0.25 * np.exp(wave), 0.8)
            start[:, unknowns:] = _back_from_last_year(level, data.catch, shares, loss)
            start[:, 0] = (
                start[:, unknowns]
                + np.log1p(-shares[0])
                - np.log(initial_ages(assumptions.biology)[0].sum())
            )
            start[:, 1 : 1 + years] = start[:, unknowns:] + np.log(shares)
        else:
            usual = level[:, None] + np.log(np.expm1(max(loss, 0.1))) + wave
            start[:, 0] = level
            least = np.log(np.maximum(margin * data.catch, 1e-300))
            np.maximum(usual, least, out=start[:, 1 : 1 + years])
        for number, name in enumerate(used_logits(assumptions, data)):
            share = assumptions.estimated[name].start
            start[:, 1 + years + number] = _first_logit(share, number, attempt)
    return starts


def _first_logit(share: float, number: int, attempt: int) -> float:
    """An estimated entry often has an optimum at each end, so restarts begin near the ends."""
    if attempt == 0:
        return float(np.log(share / (1 - share)))
    # All low, then all high; then the binary digits of a count mix the ends.
    is_high = attempt == 2 if attempt <= 2 else (attempt - 1) // 2 ** (number % 3) % 2 == 1
    return 3.0 if is_high else -3.0


def _back_from_last_year(log_last: Floats, catch: Floats, shares: Floats, loss: float) -> Floats:
    """ln total biomass by year, if recruits are these shares of it. Run backwards, it is stable."""
    log_totals, survivors = np.empty((len(log_last), len(shares))), np.exp(log_last)
    for year in reversed(range(len(shares))):
        total = survivors * np.exp(loss) + catch[:, year] * np.exp(loss / 2)
        log_totals[:, year], survivors = np.log(total), (1 - shares[year]) * total
    return log_totals
