"""Lists and numbers inside sentences, for warnings and reports alike."""

import math
from collections.abc import Iterable


def listed(items: Iterable[object], most: int = 6) -> str:
    """Items for a sentence."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def rounded(value: float, digits: int = 3) -> str:
    """A number to so many digits, with an exponent only if it is very large or small."""
    if value == 0 or not 1e-4 <= abs(value) < 1e10:
        return f"{value + 0.0:.{digits}g}"
    text = to_places(value, digits - 1 - magnitude(value))
    return text.rstrip("0").rstrip(".") if "." in text else text


def magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def to_places(value: float, places: int) -> str:
    return f"{round(float(value), places) + 0.0:,.{max(places, 0)}f}"
