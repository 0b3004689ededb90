"""Fits of a model of numbers at age, as plain arrays."""

from dataclasses import dataclass

from simtest.engine.arrays import Floats


@dataclass(frozen=True)
class EstimatedStock:
    """Each table has a row for each fit. An estimated dome or curve by age peaks at 1."""

    numbers: Floats  # [row, year, age], at the start of the year
    survivors: Floats  # [row, age], as the year after the data starts; no recruits
    spawning_biomass: Floats  # [row, year]
    fishing: Floats  # [row, year, fleet], at a selectivity of 1
    selectivity: dict[str, Floats]  # of each fleet and index, [row, year, age]
    catchability: dict[str, Floats]  # of each index, [row]
    mortality: Floats  # [row, year, age]
    mortality_factor: Floats  # on the stated M
    unfished_recruits: Floats
    unfished_spawning_biomass: Floats
    steepness: Floats  # 1 for mean recruitment
