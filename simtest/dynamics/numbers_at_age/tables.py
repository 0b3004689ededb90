"""The biology and fishing of a population of numbers at age, as arrays.

A *group* is one age of one sex: the females' ages come first, and then any males'. A *pattern* is
one kind of year: each past year has its own, and so has the future.
"""

from typing import NamedTuple

import numpy as np

from simtest.engine.arrays import Floats, Ints, kernel_floats


class Calendar(NamedTuple):
    """What is the same in every year."""

    seasons: Floats  # their lengths
    recruit_shares: Floats  # of each sex
    plus_group: bool
    spawning_season: int  # from 0
    recruitment_season: int


class Patterns(NamedTuple):
    """Rates are per year, in every season."""

    mortality: Floats  # [pattern, season, group]
    weight: Floats  # [pattern, season, group]
    fecundity: Floats  # [pattern, group]; 0 for males
    # The time, in years, for which F and M act in the spawning season before spawning.
    fishing_first: Floats  # [pattern, group]
    mortality_first: Floats
    selectivity: Floats  # [pattern, season, fleet, group]
    catch_weight: Floats  # [pattern, season, fleet, group]
    effort: Floats  # each fleet's F, [pattern, season, fleet]
    counted: Floats  # what a unit of that adds to the year's F, [pattern, season, fleet]

    def select(self, patterns: Ints | list[int]) -> "Patterns":
        """The patterns at these positions."""
        return Patterns(*(kernel_floats(table[patterns]) for table in self))

    def joined(self, others: "Patterns") -> "Patterns":
        """These patterns, and then the others."""
        return Patterns(*map(np.concatenate, zip(self, others, strict=True)))

    def yearly_fishing(self) -> Floats:
        """The year's F at each pattern's own effort."""
        return np.asarray((self.effort * self.counted).sum(axis=(1, 2)))


def counted_fishing(calendar: Calendar, selectivity: Floats, mean_ages: range | None) -> Floats:
    """`Patterns.counted`: F is the mean over these positions among the ages, or else the full F."""
    share = np.ones(selectivity.shape[:3])
    if mean_ages is not None:
        by_sex = selectivity.reshape(*share.shape, len(calendar.recruit_shares), -1)
        share = by_sex[..., mean_ages.start : mean_ages.stop].mean(axis=(3, 4))
    return kernel_floats(share * calendar.seasons[:, None])


def steady_numbers(calendar: Calendar, loss: Floats) -> Floats:
    """Numbers per recruit at the start of a year, [row, group], under Z [row, season, group].

    The first age is as it enters, whatever the season.
    """
    rows, sexes = len(loss), len(calendar.recruit_shares)
    by_season = (loss * calendar.seasons[:, None]).reshape(rows, len(calendar.seasons), sexes, -1)
    by_season[:, : calendar.recruitment_season, :, 0] = 0.0
    yearly = sum(by_season[:, season] for season in range(len(calendar.seasons)))
    numbers = np.exp(yearly - np.cumsum(yearly, axis=2)) * calendar.recruit_shares[:, None]
    if calendar.plus_group:
        numbers[:, :, -1] /= -np.expm1(-np.asarray(yearly)[:, :, -1])
    return np.asarray(numbers.reshape(rows, -1))
