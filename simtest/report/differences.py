"""How several results differ in their settings: names that tell them apart, and their grid."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from simtest.files.spec import flattened
from simtest.report.kit.selection import short_keys
from simtest.report.provenance import settings_of, toml_value
from simtest.study.store.results import Results

NOT_SET = "not set"
# What differs in these does not make a scenario another one.
_BOOKKEEPING = ("description", "replicates", "seed", "expect.")


class PanelGrid(NamedTuple):
    """The place of each result, row by row, and the settings that put it there."""

    order: list[int]
    columns: int
    titles: list[str]


def differing(results: Sequence[Results]) -> dict[str, list[Any]]:
    """Each setting that is not the same in all, with each one's value, or None."""
    settings = [dict(flattened(settings_of(one))) for one in results]
    for own, one in zip(settings, results, strict=True):
        own.pop("description", None)
        if digest := one.record.get("data_hash"):
            own["data hash"] = digest[:8]
    keys = dict.fromkeys(key for own in settings for key in own)
    values = {key: [own.get(key) for own in settings] for key in keys}
    return {key: found for key, found in values.items() if any(v != found[0] for v in found)}


def value_text(value: Any) -> str:
    return NOT_SET if value is None else value if isinstance(value, str) else toml_value(value)


def distinct_names(results: Sequence[Results]) -> list[str]:
    """Each one's name; namesakes get their place in the list, and a setting that differs."""
    counts, names = Counter(one.name for one in results), []
    for at, one in enumerate(results):
        if counts[one.name] == 1:
            names.append(one.name)
            continue
        namesakes = [other for other in results if other.name == one.name]
        alike = [other for other in namesakes if other.kind == one.kind]
        details: list[str] = [one.kind] if len(alike) < len(namesakes) else []
        own = next(place for place, other in enumerate(alike) if other is one)
        if settings := differing(alike):
            key, values = next(iter(settings.items()))
            details.append(f"{short_keys(key)} {_brief(values[own])}")
        names.append(f"{one.name} #{at + 1}" + (f" ({', '.join(details)})" if details else ""))
    return names


def _brief(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_brief, value))}]"
    return f"{value:.4g}" if isinstance(value, float) else value_text(value)


def _rank(value: Any) -> tuple[int, float, str]:
    """Words and what is not set, then numbers in order, then lists."""
    if isinstance(value, int | float):
        return 1, value, ""
    return (2 if isinstance(value, list | tuple) else 0), 0, value_text(value)


def factorial_grid(results: Sequence[Results]) -> PanelGrid | None:
    """If two settings differ, in every combination once: the one with more values goes down."""
    factors = {k: v for k, v in differing(results).items() if not k.startswith(_BOOKKEEPING)}
    ranks = {key: list(map(_rank, values)) for key, values in factors.items()}
    keys = sorted(factors, key=lambda key: -len(set(ranks[key])))
    places = list(zip(*(ranks[key] for key in keys), strict=True))
    cells = math.prod(len(set(ranks[key])) for key in keys)
    if len(keys) != 2 or not cells == len(set(places)) == len(results):
        return None
    order = sorted(range(len(results)), key=places.__getitem__)
    titles = [
        "\n".join(f"{short_keys(key)}: {_brief(factors[key][at])}" for key in keys) for at in order
    ]
    return PanelGrid(order, len(set(ranks[keys[1]])), titles)
