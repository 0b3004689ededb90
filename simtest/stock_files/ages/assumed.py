"""`[at_age]` and `[fleets.NAME]`, with their curves worked out and their tables read."""

from pathlib import Path
from typing import get_args

import numpy as np

from simtest.data.ages.spec import AtAge, EstimatedSelectivity, FleetSpec
from simtest.data.ages.values import ByAge, GivenByAge, YearlyValues
from simtest.engine.arrays import Ints
from simtest.files.limits import MAX_AGES
from simtest.files.spec import key_error
from simtest.stock_files.ages.spec import AtAgeSection, FleetSection
from simtest.stock_files.ages.tables import AgeReader, OpenTable

MOST_MORTALITY = 20.0


def age_range(path: Path, section: str, first: int, last: int) -> Ints:
    """The ages from the first to the last."""
    if not first < last < first + MAX_AGES:
        problem = f"should be above first_age, {first}, and leave at most {MAX_AGES} ages."
        raise key_error(path, f"{section}.last_age", problem)
    return np.arange(first, last + 1)


def read_at_age(
    section: AtAgeSection,
    fleets: dict[str, FleetSection],
    path: Path,
    open_table: OpenTable,
    years: Ints,
) -> tuple[AtAge, dict[str, FleetSpec]]:
    """Both, as an estimator is told them."""
    ages = age_range(path, "at_age", section.first_age, section.last_age)
    reader = AgeReader(path, open_table, years, ages)
    limits = {"natural_mortality": MOST_MORTALITY, "weight": np.inf, "maturity": 1.0}
    read = {
        key: _read(reader, f"at_age.{key}", getattr(section, key), most)
        for key, most in limits.items()
    }
    keys = {**dict(section), **read, "female_share": section.female_share * section.spawning_scale}
    del keys["spawning_scale"]
    return AtAge.model_validate(keys), {
        name: _fleet(reader, f"fleets.{name}", fleet) for name, fleet in fleets.items()
    }


def _fleet(reader: AgeReader, title: str, fleet: FleetSection) -> FleetSpec:
    read = {
        key: _read(reader, f"{title}.{key}", given)
        for key in ("selectivity", "weight")
        if (given := getattr(fleet, key)) not in (None, *get_args(EstimatedSelectivity))
    }
    return FleetSpec.model_validate(dict(fleet) | read)


def _read(reader: AgeReader, key: str, given: GivenByAge, most: float = np.inf) -> ByAge:
    rows = reader.read(key, given, most)[:-1, 0]
    if isinstance(given, float):
        return given
    if (rows == rows[0]).all():
        return list(rows[0].tolist())
    return YearlyValues(first_year=int(reader.years[0]), rows=rows.tolist())
