"""Units as people write them in headings and cells, and whether two of them can be the same."""

import math
import re
import unicodedata

from simtest.files.tables.cells import without_unit

_POUND = 0.45359237e-3
# The sizes in tonnes that a spelling can stand for.
_MASSES = {
    r"t|mt|tm|tonnes?|metric ?(t|tons?|tonnes?)": (1.0,),
    r"tons?": (1.0, 2000 * _POUND, 2240 * _POUND),
    r"(short|us) ?tons?": (2000 * _POUND,),
    r"long ?tons?": (2240 * _POUND,),
    r"kt|kmt|kilo ?(tonnes?|tons?)": (1e3,),
    r"kgs?|kilos?|kilogram(me)?s?": (1e-3,),
    r"g|gram(me)?s?": (1e-6,),
    r"lbs?|pounds?": (_POUND,),
}
_MULTIPLES = {
    "": 1.0,
    r"thousands?|1?[', ]?000'?s?|10(\^|\*\*)?3|1e3": 1e3,
    r"millions?|1[', ]?000[', ]?000|10(\^|\*\*)?6|1e6": 1e6,
}


def unit_of(heading: str) -> str:
    """The unit in a heading such as "Catch (t)"."""
    return heading.removeprefix(without_unit(heading)).strip(" ()[]*%")


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).casefold().replace("\u2019", "'")
    text = re.sub(r"\b(in|of)\b|\bx(?= ?\d)|[\u00d7_.]", " ", text.replace("\u2018", "'"))
    return " ".join(text.split())


def tonnes_in(unit: str) -> tuple[float, ...]:
    """Each size that a unit of mass can have; none if it is not known as one."""
    if unit.strip() == "Mt":  # megatonnes, or metric tons with a capital
        return (1.0, 1e6)
    text = _plain(unit)
    for mass, sizes in _MASSES.items():
        for multiple, factor in _MULTIPLES.items():
            if re.fullmatch(f"({multiple}) ?({mass})|({mass}),? ({multiple})", text):
                return tuple(factor * size for size in sizes)
    return ()


def conversion(unit: str, other: str) -> float | None:
    """How many of `unit` make one `other`: 1 if they can be the same, None if it is not known."""
    ratios = [theirs / ours for ours in tonnes_in(unit) for theirs in tonnes_in(other)]
    if _plain(unit) == _plain(other) or any(math.isclose(ratio, 1) for ratio in ratios):
        return 1.0
    return ratios[0] if ratios else None


def conflict(unit: str, other: str) -> bool:
    """Whether two units are plainly different."""
    return conversion(unit, other) not in (None, 1.0)


def square_metres_in(heading: str) -> float | None:
    """The area in a heading such as "Eggs (per 10 m2)", "eggs/m2" or "Eggs (m-2)"."""
    text = unicodedata.normalize("NFKC", heading).casefold().replace("\u2212", "-")
    size = r"(\d*[.,]?\d+)? ?"
    square = r"m ?\^?2|sq(?:uare|\.)? ?m(?:etres?|eters?)?"
    found = re.search(rf"(?:per|/) ?{size}(?:{square})\b", text.replace("_", " "))
    found = found or re.search(rf"(?<![a-z\d]){size}m\^?-2\b", text)
    return float((found[1] or "1").replace(",", ".")) if found else None
