"""Values, keys and comments, as the TOML files that `init` writes have them."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import tomlkit

from simtest.engine.arrays import Floats

TomlValue = str | bool | int | float | Sequence["TomlValue"] | Mapping[str, "TomlValue"]
DIGITS, WIDTH = 12, 100


def toml_value(value: TomlValue) -> str:
    """A value on one line."""
    if isinstance(value, str):
        return tomlkit.string(value).as_string()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float):
        return repr(float(f"{value:.{DIGITS}g}"))
    if isinstance(value, Mapping):
        pairs = (f"{toml_key(key)} = {toml_value(own)}" for key, own in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return f"[{', '.join(map(toml_value, value))}]"


def toml_key(name: str) -> str:
    return tomlkit.key(name).as_string()


def comment_lines(text: str, first: str = "# ", later: str = "# ") -> str:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return textwrap.fill(printable, WIDTH, initial_indent=first, subsequent_indent=later)


def opening_remarks(warnings: Sequence[str], notes: Sequence[str]) -> str:
    """What `init` said, as a list of comments for the top of the stock file."""
    remarks = [*(f"CONFIRM: {warning}" for warning in warnings), *notes]
    return "".join(comment_lines(remark, "# - ", "#   ") + "\n" for remark in remarks)


def significant(values: Floats | float, digits: int = 4) -> list[float]:
    """Derived values, without digits that mean nothing."""
    return [float(f"{value:.{digits}g}") for value in np.atleast_1d(values)]
