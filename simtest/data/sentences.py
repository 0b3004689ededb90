"""Lists and numbers inside the sentences of warnings."""

from collections.abc import Iterable


def listed(items: Iterable[object], most: int = 6) -> str:
    """Items for a sentence."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def rounded(value: float, digits: int = 3) -> str:
    """A number to so many digits, with an exponent only if it is very large or small."""
    value = float(f"{value:.{digits}g}")
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e10 else f"{value:.{digits}g}"
