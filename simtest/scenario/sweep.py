"""Laying out a scenario's `[sweep]` as cases."""

import copy
import difflib
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from simtest.files.spec import did_you_mean, flattened, key_error

MAX_CASES = 256
PLAIN_CASE = "base"
_NAMED_SECTIONS = ("policies", "estimators", "observation.indices")
_NOT_SWEPT = ("sweep", "expect", "description", "accept")


def expand(
    raw: Mapping[str, Any], source: Path | str
) -> Iterator[tuple[str, dict[str, Any], dict[str, Any]]]:
    """For each combination: its name, its values as columns, and the file's contents with them."""
    sweep = dict(flattened(raw.get("sweep", {})))  # a dotted key may be quoted or not
    for key, values in sweep.items():
        if not isinstance(values, list) or not values:
            raise key_error(source, f"sweep.{key}", "should be a list of one or more values.")
        if key.split(".")[0] in _NOT_SWEPT:
            raise key_error(source, f"sweep.{key}", "this key does not change a run.")
        listed = [(value, isinstance(value, bool)) for value in values]  # to Python, true is 1
        if any(one in listed[:at] for at, one in enumerate(listed)):
            raise key_error(source, f"sweep.{key}", "a value is listed twice.")
        _refuse_new_name(raw, key, sweep, source)
    count = math.prod(map(len, sweep.values()))
    if count > MAX_CASES:
        sizes = " x ".join(str(len(values)) for values in sweep.values())
        raise key_error(
            source,
            "sweep",
            f"{sizes} values make {count:,} cases, and the limit is {MAX_CASES}. Sweep fewer "
            "values, or split them over several files.",
        )
    for combination in itertools.product(*sweep.values()):
        contents, columns = copy.deepcopy(dict(raw)), {}
        values = dict(zip(sweep, combination, strict=True))
        for key in sorted(values, key=len):  # a whole table first, or it would undo its own keys
            _assign(contents, key, copy.deepcopy(values[key]), source)
        for key, value in values.items():
            columns[key] = value if all(map(_is_number, sweep[key])) else _as_text(value)
        name = ", ".join(f"{key}={value}" for key, value in columns.items())
        yield name or PLAIN_CASE, columns, contents


def _refuse_new_name(
    raw: Mapping[str, Any], key: str, sweep: Mapping[str, Any], source: Path | str
) -> None:
    """A slip in a name would add a policy, an estimator or an index beside the intended one."""
    section = next((s for s in _NAMED_SECTIONS if key.startswith(f"{s}.")), None)
    if section is None or (section == "observation.indices" and "stock" in raw):
        return  # a stock's indices are checked against the stock
    table: Any = raw
    for part in section.split("."):
        table = table.get(part, {}) if isinstance(table, Mapping) else {}
    rest = key.removeprefix(f"{section}.")
    if (
        not isinstance(table, Mapping)
        or not table
        or any(f"{rest}.".startswith(f"{n}.") for n in table)
    ):
        return
    name = rest.split(".")[0]
    is_defined_here = {f"{section}.{name}", f"{section}.{name}.model"} & sweep.keys()
    if not is_defined_here or difflib.get_close_matches(name, list(table), cutoff=0.8):
        raise key_error(
            source,
            f"sweep.{key}",
            f"there is no [{section}.{name}].{did_you_mean(name, table)} To sweep a new one, add "
            "that heading to the file.",
        )


def _assign(table: dict[str, Any], key: str, value: Any, source: Path | str) -> None:
    rest = key
    while "." in rest:
        # An estimator's or an index's own name may hold a dot.
        known = [name for name in table if rest.startswith(f"{name}.")]
        section = max(known, key=len, default=rest.split(".")[0])
        table, rest = table.setdefault(section, {}), rest[len(section) + 1 :]
        if not isinstance(table, dict):
            raise key_error(source, f"sweep.{key}", f"{section} is a value, with no keys in it.")
    table[rest] = value


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)
