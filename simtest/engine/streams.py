"""Random numbers that depend on the seed, the replicate, the kind of draw and the year alone.

A stream takes some 20 microseconds to build, so one serves a fixed block of replicates over a
fixed span of years. Changing either constant changes every result.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simtest.engine.arrays import Floats

BIT_GENERATOR = "PCG64DXSM"
BLOCK_REPLICATES = 2048
_SPAN_YEARS = 16
_WORD = 2**32
_Fill = Callable[[np.random.PCG64DXSM, int, Floats], None]  # a stream, its block, and a table


@dataclass(frozen=True)
class Draws:
    """The random numbers of replicates `start` to `stop - 1`."""

    seed: int
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def normal(self, kind: str, first_year: int, years: int) -> Floats:
        """Standard normal draws, [replicate, year]."""
        return self._by_year(kind, first_year, years, _fill_normal)

    def uniform(self, kind: str, first_year: int, years: int) -> Floats:
        """Draws on [0, 1), [replicate, year]."""
        return self._by_year(kind, first_year, years, _fill_uniform)

    def generator(self, kind: str, replicate: int) -> np.random.Generator:
        """One replicate's own stream, for draws whose number is not known beforehand."""
        return np.random.Generator(self._stream(kind, replicate))

    def _stream(self, kind: str, *numbers: int) -> np.random.PCG64DXSM:
        digest = hashlib.sha256(kind.encode()).digest()
        words = [int.from_bytes(digest[at : at + 4], "little") for at in (0, 4)]
        sequence = np.random.SeedSequence(self.seed, spawn_key=(*words, *numbers))
        return np.random.PCG64DXSM(sequence)

    def _by_year(self, kind: str, first_year: int, years: int, fill: _Fill) -> Floats:
        table = np.empty((years, len(self)))
        for span, in_span, rows in _pieces(first_year, first_year + years, _SPAN_YEARS):
            for block, in_block, columns in _pieces(self.start, self.stop, BLOCK_REPLICATES):
                drawn = np.empty((in_span.stop, BLOCK_REPLICATES))
                fill(self._stream(kind, span % _WORD, block), block, drawn)
                table[rows, columns] = drawn[in_span, in_block]
        return table.T


def _fill_normal(stream: np.random.PCG64DXSM, block: int, table: Floats) -> None:
    # The numbers are the same. A run of a single block would never win back the compiling.
    if block == 0:
        np.random.Generator(stream).standard_normal(out=table)
    else:
        from simtest.engine.normals import fill_normal

        fill_normal(stream, table)


def _fill_uniform(stream: np.random.PCG64DXSM, _: int, table: Floats) -> None:
    np.random.Generator(stream).random(out=table)


def _pieces(start: int, stop: int, size: int) -> list[tuple[int, slice, slice]]:
    """Cut a range at multiples of `size`: each piece's number, place in it, and in the range."""
    pieces = []
    for number in range(int(start) // size, (int(stop) - 1) // size + 1):
        origin = number * size
        low, high = max(start, origin), min(stop, origin + size)
        pieces.append(
            (number, slice(low - origin, high - origin), slice(low - start, high - start))
        )
    return pieces
