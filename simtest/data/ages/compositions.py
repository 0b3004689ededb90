"""Age compositions: counts of aged fish from a fleet's catch or a survey."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simtest.engine.arrays import Bools, Floats, Ints, read_only
from simtest.engine.streams import Draws


@dataclass(frozen=True)
class Compositions:
    """One source's samples. Its first age stands for all younger fish, its last for all older."""

    years: Ints  # ascending
    ages: Ints  # consecutive
    counts: Floats  # [data set, sample, age]; a sample with no fish is all 0

    def __post_init__(self) -> None:
        for name in ("years", "ages", "counts"):
            object.__setattr__(self, name, read_only(getattr(self, name)))

    def rows(self, keep: Ints | slice) -> "Compositions":
        """The data sets that `keep` picks."""
        return replace(self, counts=self.counts[keep])

    def samples(self, keep: Bools) -> "Compositions":
        """The samples that `keep` picks."""
        return replace(self, years=self.years[keep], counts=self.counts[:, keep])

    def drawn(self, expected: Floats, seeds: Floats, theta: float | None = None) -> "Compositions":
        """New samples of the same sizes, from `expected` [data set, sample, age] at any scale.

        `seeds` are uniform draws, [data set, sample]. With `theta` they are Dirichlet-multinomial.
        """
        from simtest.data.ages.sampling import draw_counts  # a kernel

        sizes = np.ascontiguousarray(self.counts).sum(axis=2)
        return replace(self, counts=draw_counts(expected, sizes, seeds, theta or 0.0))

    def seeds(self, draws: Draws, kind: str) -> Floats:
        """What `drawn` needs: a draw of this kind for each replicate and sample."""
        if not len(self.years):
            return np.empty((len(draws), 0))
        first = int(self.years[0])
        return draws.uniform(kind, first, int(self.years[-1]) - first + 1)[:, self.years - first]

    def lumping(self, ages: Ints) -> Ints:
        """For each of a model's ages, the position of the age under which it is counted."""
        return np.asarray(np.clip(ages, self.ages[0], self.ages[-1]) - self.ages[0])


def reading_chances(ages: Ints | Floats, bins: Ints | Floats, spreads: Floats) -> Floats:
    """[true age, bin]. A read age is normal about the true one, and then rounded.

    `bins` are their lowest ages; the first takes all younger fish too.
    """
    gaps = bins[1:] - 0.5 - ages[:, None]
    scores = gaps / np.maximum(spreads, 1e-9)[:, None] / math.sqrt(2)
    at_most = np.vectorize(math.erfc, otypes=[float])(-scores) / 2
    return np.asarray(np.diff(at_most, prepend=0.0, append=1.0))


def composition_table(compositions: Mapping[str, Compositions]) -> pd.DataFrame:
    """replicate (from 1 in each batch), source, year, age, count. There must be a source."""
    parts = []
    for source, own in compositions.items():
        replicate, sample, age = np.indices(own.counts.shape).reshape(3, -1)
        columns = {"replicate": replicate + 1, "source": source, "year": own.years[sample]}
        parts.append(pd.DataFrame(columns | {"age": own.ages[age], "count": own.counts.ravel()}))
    return pd.concat(parts).sort_values("replicate", kind="stable", ignore_index=True)
