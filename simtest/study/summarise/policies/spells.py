"""How long things take: closures, and the rebuilding of the stock."""

import math
from collections.abc import Iterator

import numpy as np

from simtest.engine.arrays import Bools, Floats
from simtest.study.summarise.policies.counted_years import (
    CLOSED,
    CountedYears,
    Measured,
    Scores,
    averaged,
)


def closures(years: CountedYears) -> Iterator[Measured]:
    """The mean length of a closure, and of a replicate's longest. The period's ends cut one."""
    yield _closure_length(years)
    yield averaged("longest_closure", years.scores(_longest, CLOSED))


def _closure_length(years: CountedYears) -> Measured:
    def closed(table: Floats) -> Floats:
        return np.asarray((table > 0).sum(axis=1))

    def begun(table: Floats) -> Floats:
        return closed(np.diff(table, axis=1, prepend=0.0))

    totals = np.zeros(3)
    for table in years.batches(CLOSED):
        spells = begun(table)
        totals += closed(table).sum(), spells.sum(), np.count_nonzero(spells)
    closed_years, count, affected = totals.tolist()
    if count == 0:
        return Measured("closure_length", (0.0, 0.0))
    length, error = closed_years / count, math.nan
    if affected > 1:
        # Only the replicates with a closure inform this ratio, however many others there are.
        residuals = years.scores(lambda table: closed(table) - length * begun(table), CLOSED)
        squares = sum(float((batch**2).sum()) for batch in residuals())
        error = math.sqrt(squares * affected / (affected - 1)) / count
    return Measured("closure_length", (length, error))


def _longest(table: Floats) -> Floats:
    so_far = np.cumsum(table > 0, axis=1)
    when_last_open = np.maximum.accumulate(np.where(table > 0, 0, so_far), axis=1)
    return np.asarray((so_far - when_last_open).max(axis=1))


def first_year(reached: Bools) -> Floats:
    """The years that pass in each replicate before one that is true; infinite if none is."""
    return np.where(reached.any(axis=1), reached.argmax(axis=1), np.inf)


def rebuilding(
    names: tuple[str, str], waits: Scores, length: int, threshold: float = math.nan
) -> Iterator[Measured]:
    """The median wait, and the share whose wait ends. A replicate with NaN is left out."""
    counts = np.zeros(length + 1, dtype=np.int64)  # the last is for never
    for batch in waits():
        known = np.minimum(batch[~np.isnan(batch)], length).astype(np.int64)
        counts += np.bincount(known, minlength=length + 1)
    total = int(counts.sum())
    shares = np.cumsum(counts) / total
    median = int(np.argmax(shares >= 0.5))
    figure = (median, _median_error(shares, total)) if median < length else (math.inf, math.nan)
    yield Measured(names[0], figure, threshold)
    yield averaged(names[1], lambda: map(_has_ended, waits()), threshold)


def _has_ended(waits: Floats) -> Floats:
    return np.where(np.isnan(waits), np.nan, waits < np.inf)


def _median_error(shares: Floats, total: int) -> float:
    """Its spread over resamples: it is at most a year if half of the resample is by then.

    A median of never counts as the period's length, the least that it could be.
    """
    if total < 2:
        return math.nan
    spreads = np.sqrt(2 * shares * (1 - shares) / total)
    by_then = [
        math.erfc((0.5 - share) / spread) / 2 if spread else share
        for share, spread in zip(shares.tolist(), spreads.tolist(), strict=True)
    ]
    chances, waits = np.diff(by_then, prepend=0.0), np.arange(len(shares))
    # A whole number that no resample would move has no error to show.
    return round(math.sqrt(max(float(chances @ (waits - chances @ waits) ** 2), 0.0)), 3)
