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
        return self._by_year(kind, first_year, years, np.random.Generator.standard_normal)

    def uniform(self, kind: str, first_year: int, years: int) -> Floats:
        """Draws on [0, 1), [replicate, year]."""
        return self._by_year(kind, first_year, years, np.random.Generator.random)

    def generator(self, kind: str, replicate: int) -> np.random.Generator:
        """One replicate's own stream, for draws whose number is not known beforehand."""
        return self._stream(kind, replicate)

    def _stream(self, kind: str, *numbers: int) -> np.random.Generator:
        digest = hashlib.sha256(kind.encode()).digest()
        words = [int.from_bytes(digest[at : at + 4], "little") for at in (0, 4)]
        sequence = np.random.SeedSequence(self.seed, spawn_key=(*words, *numbers))
        return np.random.Generator(np.random.PCG64DXSM(sequence))

    def _by_year(
        self, kind: str, first_year: int, years: int, draw: Callable[..., Floats]
    ) -> Floats:
        table = np.empty((years, len(self)))
        for span, in_span, rows in _pieces(first_year, first_year + years, _SPAN_YEARS):
            for block, in_block, columns in _pieces(self.start, self.stop, BLOCK_REPLICATES):
                stream = self._stream(kind, span % _WORD, block)
                drawn = draw(stream, (in_span.stop, BLOCK_REPLICATES))
                table[rows, columns] = drawn[in_span, in_block]
        return table.T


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
