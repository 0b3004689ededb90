"""Biomass that a fit's parameters do not settle: a chain of normal errors about its best course."""

from typing import NamedTuple

import numpy as np

from simtest.engine.arrays import Floats, Ints

# An estimated sigma under this has collapsed to zero.
COLLAPSED_SIGMA = 0.003


class States(NamedTuple):
    """Each [row, year], up to the year after the last catch, at given parameters.

    A year's error in log biomass is `carry` times the last year's, plus fresh noise.
    """

    log_biomass: Floats
    carry: Floats
    noise_variance: Floats

    def rows(self, keep: Ints) -> "States":
        return States(*(table[keep] for table in self))

    def variances(self) -> Floats:
        """Of each year's error."""
        found = self.noise_variance.copy()
        for year in range(1, found.shape[1]):
            found[:, year] += self.carry[:, year] ** 2 * found[:, year - 1]
        return found

    def errors(self, normals: Floats) -> Floats:
        """A course of errors for each row of standard normal draws."""
        found = np.sqrt(self.noise_variance) * normals
        for year in range(1, found.shape[1]):
            found[:, year] += self.carry[:, year] * found[:, year - 1]
        return np.asarray(found)


def within_year(yearly: Floats, years: Ints, times: Floats) -> Floats:
    """[row, observation] from [row, year], along a line from each year's start to the next's."""
    before = yearly[:, years]
    return before + times * (yearly[:, years + 1] - before) if times.any() else before
