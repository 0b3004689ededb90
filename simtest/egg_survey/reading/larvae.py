"""A table of larvae by size class, like Table 2 of Picquelle and Hewitt (1983)."""

from pathlib import Path

import numpy as np

from simtest.egg_survey.reading.table import SurveyTable
from simtest.egg_survey.samples import LarvalCatches
from simtest.egg_survey.spec import TableSpec
from simtest.engine.arrays import Floats

_COLUMNS: dict[str, list[str]] = {
    "age": ["age_days"],
    "production": ["production_per_m2_day"],
    "catch": ["catch_per_tow"],
    "fraction_retained": [],
    "sampling_adjustment": [],
    "duration": ["duration_days"],
}


def read_larval_catches(path: Path, section: TableSpec, notes: list[str]) -> LarvalCatches:
    """Read each class's production, or work it out from its catch. Ages are in days."""
    table = SurveyTable(path, "larval_catches", section, _COLUMNS, notes)

    def positive(name: str) -> Floats:
        values = table.fractions(name) if name == "fraction_retained" else table.amounts(name)
        table.refuse(values == 0, name, "this cannot be 0. Clear the cell if it is missing.")
        if name in ("age", "duration"):
            table.check_unit(name, "days", "the age of larvae")
        return values

    catch = retained = np.full(len(table), np.nan)
    if table.has("catch") and (table.has("fraction_retained") or not table.has("production")):
        catch, retained = table.amounts("catch"), positive("fraction_retained")
    if table.has("production") or not table.has("catch"):
        production = table.amounts("production")
    else:
        production = catch / (retained * positive("sampling_adjustment") * positive("duration"))
    age = positive("age")
    kept = ~np.isnan(age + production)
    if not kept.all():
        table.note(f"size classes with a value missing were left out: {np.sum(~kept)}.")
    return LarvalCatches(age[kept], production[kept], catch[kept], retained[kept])
