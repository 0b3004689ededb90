"""Headings that take part of their meaning from the row above, the row below or a neighbour."""

import re
from collections import Counter
from collections.abc import Sequence

from simtest.files.tables.cells import Cell, cell_text, folded, is_blank, without_unit
from simtest.files.tables.units import unit_of

_PRECISION = ("cv", "se", "sigma")


def with_groups(headings: list[str], above: Sequence[Cell]) -> list[str]:
    """Headings that come twice are told apart by the row above, as merged cells leave it."""
    counts = Counter(map(folded, headings))
    named, group = [], ""
    for at, name in enumerate(headings):
        if at < len(above) and not is_blank(above[at]):
            group = " ".join(cell_text(above[at]).split())
        is_own = folded(without_unit(name)) in ("", "year", *_PRECISION)
        named.append(name if is_own or counts[folded(name)] == 1 else f"{group} {name}".strip())
    changed = [folded(new) for old, new in zip(headings, named, strict=True) if new != old]
    return named if len(set(changed)) == len(changed) else headings


def with_units(headings: list[str], units: Sequence[Cell]) -> list[str]:
    """Each heading with the unit that stands below it, unless it has one of its own."""
    named = list(headings)
    for at, (name, cell) in enumerate(zip(headings, units, strict=False)):
        unit = " ".join(re.sub(r"[()\[\]]", " ", cell_text(cell)).split())
        is_complete = unit_of(name) or "%" in name or folded(name) in ("", "year", folded(unit))
        if not (is_blank(unit) or is_complete):
            # A spreadsheet takes the apostrophe of '000 t for its own mark.
            unit = f"'{unit}" if unit.startswith("000") else unit
            named[at] = f"{without_unit(name)} ({unit})"
    return named


def with_owners(headings: list[str]) -> tuple[list[str], list[str]]:
    """Where several columns are headed just "CV", each belongs to the column on its left.

    Also returns what is doubtful about that.
    """
    kinds = [folded(without_unit(name)) for name in headings]
    owners: dict[int, str] = {}
    owner = ""
    for at, kind in enumerate(kinds):
        if kind not in _PRECISION:
            owner = without_unit(headings[at])
        elif kinds.count(kind) > 1 and owner:
            owners[at] = owner
    claims = Counter((owner, headings[at]) for at, owner in owners.items())
    named, doubts = list(headings), []
    for at, owner in owners.items():
        if claims[owner, headings[at]] > 1 and kinds[at] in kinds[at - 1 : at + 2 : 2]:
            named[at] = f"column {at + 1} {headings[at]}"
            doubts = [
                f"columns headed '{headings[at]}' stand side by side, and nothing shows whose "
                f"each is, so none is used. Head each NAME_{kinds[at]}."
            ]
        else:
            named[at] = f"{owner}_{headings[at]}"
    if owners and not doubts:
        first, last = min(owners), max(owners)
        follows_no_index = re.search("year|yr|catch|landing", folded(owners[first]))
        if follows_no_index and any(kind not in ("", *_PRECISION) for kind in kinds[last:]):
            doubts = [
                f"it is a guess that each '{headings[last]}' belongs to the column on its left, "
                f"and not on its right. Head each NAME_{kinds[last]} to settle it."
            ]
    return named, doubts
