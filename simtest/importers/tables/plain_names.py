"""A heading is plainly an index's, or the catch's, only if every word in it is known to fit."""

import re

from simtest.files.tables.cells import folded, without_unit
from simtest.files.tables.units import tonnes_in, unit_of
from simtest.importers.tables import roles
from simtest.importers.tables.columns import CATCH, parts_of, words_of

TOTAL_WORDS = {"total", "totals", "tot", "all", "sum", "overall", "combined"}
_OF_A_TOTAL = {*TOTAL_WORDS, *CATCH, "grand", "fleets", "gears", "t", "kg", "tonnes"}
_OF_A_CATCH = {*_OF_A_TOTAL, "annual", "ices", "in", "weight", "wt", "obs", "c", "ct"}
_OF_AN_INDEX = {
    *roles.INDEX_WORDS,
    *("biomass", "ssb", "spawning", "stock", "total", "relative", "density", "estimate", "of"),
    *("obs", "observed", "std", "standardized", "standardised", "commercial", "research", "fleet"),
    *("trawl", "bottom", "beam", "longline", "ll", "seine", "gillnet", "trap", "egg", "aerial"),
    *("spring", "summer", "autumn", "fall", "winter", "quarter", "north", "south", "east", "west"),
    *("northern", "southern", "eastern", "western", "upper", "lower", "bay", "inshore", "offshore"),
    *"abcfinsew",  # letters that tell one series from another
}
_NO_WEIGHTS = {
    *("number", "numbers", "individuals", "pieces", "value", "revenue", "eur", "usd", "gbp"),
}
_COUNTS = {"n", "no", "nos", "num", "count", "fish", "thousands", "millions"}


def unknown_in_index(heading: str) -> set[str]:
    """The words of a heading that are not known to describe an index of biomass."""
    measured = roles.without_effort(heading)
    words = parts_of(re.sub(r"(?i)(?<![a-z])q[1-4]", " ", measured)) - _OF_AN_INDEX
    if measured != without_unit(heading) or "rate" in words or "/" in unit_of(heading):
        words -= {*CATCH, "rate"}
    if not heading.isupper():  # then capitals spell a survey's name, as in "IBTS index"
        names = re.findall(r"(?<![A-Za-z])[A-Z]{2,}(?![a-z])", heading)
        words -= {name.casefold() for name in names if not roles.role_by_name(name)}
    return {word for word in words if not (word.isdigit() or tonnes_in(word))}


def is_plain_catch(heading: str) -> bool:
    """Whether a heading says no more than that this is the catch, and in what unit of mass."""
    unit = unit_of(heading)
    is_mass = not unit or tonnes_in(unit.split("/y")[0]) or folded(unit) in TOTAL_WORDS
    rest = parts_of(heading) - _OF_A_CATCH
    return bool(is_mass) and all(word.isdigit() or tonnes_in(word) for word in rest)


def is_plain_total(heading: str) -> bool:
    """Whether it is like "Total catch" or "Catch (all)". "Total_rec" may be one fleet's."""
    words = words_of(heading)
    return bool((words | {folded(unit_of(heading))}) & TOTAL_WORDS) and words <= _OF_A_TOTAL


def is_no_weight(heading: str) -> bool:
    """Whether a heading says that its column has numbers of fish, money, shares or catch rates."""
    unit = unit_of(heading)
    if tonnes_in(unit):
        return False
    return bool(
        (words_of(heading) | parts_of(unit)) & _NO_WEIGHTS
        or (parts_of(unit) and parts_of(unit) - {"of", "in"} <= _COUNTS)
        or re.search("[%$\u00a3\u20ac]", heading)
        or roles.is_named_like_an_index(heading)
    )
