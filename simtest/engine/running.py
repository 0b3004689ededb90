"""Statistics of more values than fit in memory, taken a batch at a time."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from simtest.engine.arrays import Floats

_IN_MEMORY = 1_000_000
_DIGIT_BITS = 16


def row_means(table: Floats) -> Floats:
    """Means along the last axis, leaving out NaN; NaN, with no warning, where nothing is left."""
    count = (~np.isnan(table)).sum(axis=-1)
    return np.asarray(np.nansum(table, axis=-1) / np.where(count > 0, count, np.nan))


class RunningMeans:
    """The mean of each column over rows that come in batches. NaN is left out."""

    def __init__(self, columns: int) -> None:
        self.count = np.zeros(columns, dtype=np.int64)
        # Sums are taken about each column's first value, which keeps a constant's spread at 0.
        self._origin = np.full(columns, np.nan)
        self._sums, self._squares = np.zeros((2, columns))

    def add(self, rows: Floats) -> None:
        present = np.isfinite(rows)
        first = rows[present.argmax(axis=0), np.arange(rows.shape[1])]
        self._origin = np.where(np.isfinite(self._origin), self._origin, first)
        centred = np.where(present, rows - self._origin, 0.0)
        self.count += present.sum(axis=0)
        self._sums += centred.sum(axis=0)
        self._squares += (centred * centred).sum(axis=0)

    @property
    def mean(self) -> Floats:
        return np.asarray(self._origin + self._sums / np.where(self.count > 0, self.count, np.nan))

    @property
    def mcse(self) -> Floats:
        count = np.where(self.count > 1, self.count, np.nan)
        return np.asarray(
            np.sqrt(np.maximum(self._squares - self._sums**2 / count, 0) / (count * (count - 1)))
        )


def exact_quantiles(
    batches: Callable[[], Iterable[Floats]], count: int, shares: Sequence[float]
) -> Floats:
    """Quantiles of `count` values, none negative, which `batches` can give again and again."""
    positions = np.clip(shares, 0, 1) * (count - 1)
    ranks = np.concatenate([np.floor(positions), np.ceil(positions)]).astype(int).tolist()
    found = _select(batches, sorted(set(ranks)), count, prefix=0, free_bits=64, before=0)
    below, above = np.array([found[rank] for rank in ranks]).reshape(2, -1)
    return np.asarray(below + positions % 1 * (above - below))


def _select(
    batches: Callable[[], Iterable[Floats]],
    ranks: list[int],
    count: int,
    prefix: int,
    free_bits: int,
    before: int,
) -> dict[int, float]:
    """Order statistics among the `count` values whose bit patterns start with `prefix`.

    Such floats sort as their patterns do, so counting by the next digit narrows the search.
    """

    def patterns() -> Iterable[np.ndarray]:
        for batch in batches():
            bits = np.abs(batch).ravel().view(np.uint64)
            yield bits if free_bits == 64 else bits[bits >> free_bits == prefix]

    if free_bits == 0:
        return dict.fromkeys(ranks, float(np.uint64(prefix).view(np.float64)))
    if count <= _IN_MEMORY:
        ordered = np.sort(np.concatenate(list(patterns())).view(np.float64))
        return {rank: float(ordered[rank - before]) for rank in ranks}
    shift, digits = free_bits - _DIGIT_BITS, 1 << _DIGIT_BITS
    counts = np.zeros(digits, dtype=np.int64)
    for bits in patterns():
        counts += np.bincount((bits >> shift & digits - 1).astype(np.int64), minlength=digits)
    ends = before + np.cumsum(counts)
    digit_of = np.searchsorted(ends, ranks, side="right").tolist()
    found: dict[int, float] = {}
    for digit in set(digit_of):
        own = [rank for rank, d in zip(ranks, digit_of, strict=True) if d == digit]
        size = int(counts[digit])
        found |= _select(
            batches, own, size, prefix << _DIGIT_BITS | digit, shift, int(ends[digit]) - size
        )
    return found
