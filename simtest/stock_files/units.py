"""The units that a stock's tables state, against each other and against the stock file's."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from simtest.data.assumptions import IndexSpec
from simtest.data.priors import LognormalPrior
from simtest.files.spec import key_error
from simtest.files.tables.table import Table
from simtest.files.tables.units import conflict, conversion, tonnes_in, unit_of
from simtest.stock_files.columns import IndexColumn


def catch_unit(table: Table, units: str, path: Path) -> str:
    """The unit of the catch, and so of biomass; nothing if no file states it."""
    heading = table.heading("catch")
    stated = unit_of(heading)
    if conflict(stated, units):
        problem = (
            f"is \"{units}\", but column '{heading}' of {table.source} is in {stated}. Nothing is "
            f'converted: write units = "{stated}", or correct the heading.'
        )
        raise key_error(path, "units", problem)
    return stated if tonnes_in(stated) else units


def index_unit(series: IndexColumn, notes: list[str]) -> str:
    """The unit in an index's heading, or in a long table's column of units."""
    table = series.table
    column = next((name for name in ("units", "unit") if table.has(name)), None)
    if column is None or series.prefix:
        return unit_of(table.heading(series.column))
    texts = table.texts(column)
    units = [unit for unit in dict.fromkeys(texts) if unit and unit not in ("NA", "-")]
    first = next((unit for unit in units if tonnes_in(unit)), units[0] if units else "")
    differing = {unit for unit in units if conflict(unit, first)}
    table.refuse(
        np.array([text in differing for text in texts], dtype=bool),
        column,
        f"this is in {{}}, and other rows of the index are in {first}. Convert them to one unit.",
    )
    if others := [unit for unit in units if conversion(unit, first) is None]:
        notes.append(
            f"{table.source}: one index has rows in {first} and in {others[0]}. They are taken "
            "to be the same unit."
        )
    return first or unit_of(table.heading(series.column))


def check_index_units(
    name: str, units: Sequence[str], index: IndexSpec, of_catch: str, path: Path
) -> list[str]:
    """Refuse the `units` of an index's parts if they cannot be right, and note any doubt."""
    unit = next((unit for unit in units if tonnes_in(unit)), max(units))
    for other in units:
        if conflict(unit, other):
            problem = f"its parts are in {unit} and in {other}. Convert them to one unit."
            raise key_error(path, f"indices.{name}.combine", problem)
    catchability = index.stated_catchability
    if catchability is None or not unit or not of_catch:
        return []
    factor = conversion(unit, of_catch)
    if factor == 1 or (factor and math.isclose(catchability, factor, rel_tol=0.01)):
        return []
    facts = f"{name} is in {unit} and the catch in {of_catch}, and nothing is converted"
    # Any other catchability may have the conversion in it already.
    if factor and (catchability == 1 or (0.2 <= catchability <= 5 and not 0.01 < factor < 100)):
        converted = f"{catchability * factor:.7g}"
        if isinstance(index.catchability, LognormalPrior):
            converted = f"{{ median = {converted}, sigma = {index.catchability.sigma:g} }}"
        problem = f"{facts}. Give the index in {of_catch}, or write catchability = {converted}."
        raise key_error(path, f"indices.{name}.catchability", problem)
    return [f"{facts}: check that its catchability of {catchability:g} allows for that."]
