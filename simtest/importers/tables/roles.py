"""What a column of numbers is, if it is not an index: a time, a bound, effort, a result."""

import re
from collections.abc import Sequence

import numpy as np

from simtest.files.tables.cells import folded, without_unit
from simtest.files.tables.table import Table
from simtest.files.tables.units import unit_of
from simtest.importers.tables.columns import (
    CATCH,
    PRECISION,
    YEAR,
    holds_codes,
    is_readable,
    parts_of,
    words_of,
)

TIME, RESULT, ERROR, BOUND = "times", "results of an assessment", "errors", "bounds"
CATCHES, EFFORT, SAMPLES, _FISHING = "catches", "effort", "sample sizes", "fishing mortality"
_COVARIATE, _LABEL, _LOGARITHM = "covariates", "labels", "logarithms"
NEVER_A_CATCH = (TIME, BOUND, _LABEL)

INDEX_WORDS = {
    *("cpue", "lpue", "wpue", "npue", "index", "indices", "indice", "idx", "obsi"),
    *("survey", "surveys", "abundance", "acoustic"),
}
_LIMITS = {"tac", "quota", "advice", "guideline", "limit", "ofl", "abc", "acl"}
# These words rule a column out whatever stands beside them, as in "survey effort".
_RULING = {
    ERROR: {
        *(word for words in PRECISION.values() for word in words),
        *("var", "variance", "error", "stdev", "stdevfac", "rse", "pse", "sem"),
    },
    BOUND: {"lcl", "ucl", "lci", "uci", "ci", "lwr", "upr", "bound", "quantile", "percentile"},
    TIME: {"time", "timing", "month", "date", "doy"},
    EFFORT: {"effort", "obse", "esfuerzo", "kwdays"},
    SAMPLES: {
        *("records", "nobs", "nrec", "samples", "sample", "nsamp", "stations", "nstations"),
        *(
            "ntows",
            "nhauls",
            "ntrips",
            "nsets",
            "nsamples",
            "nrecords",
            "samplesize",
            "observations",
        ),
    },
    _FISHING: {
        "fbar",
        "fmean",
        "ftot",
        "fmort",
        "umsy",
        "erbest",
        "mortality",
        "pressure",
        "exploitation",
        "fmsy",
        "ffmsy",
        "flim",
    },
    RESULT: {
        *("fit", "fitted", "pred", "predicted", "expected", "resid", "residual", "residuals"),
        *("msy", "bmsy", "bbmsy", "blim", "bpa", "btrigger", "depletion", "spr", "catchability"),
    },
    _COVARIATE: {
        *("temp", "temperature", "sst", "salinity", "depth", "upwelling", "enso", "pdo", "nao"),
        *("amo", "oni", "soi", "npgo", "climate", "environmental", "chlorophyll", "rainfall"),
        *("price", "length", "maturity", "condition", "growth"),
    },
}
# These do so unless the heading also names an index, as "SSB index" does.
_SUGGESTING = {
    CATCHES: {*CATCH, "discards", "discard", "bycatch", "total", *_LIMITS},
    TIME: {*YEAR, "day", "quarter"},
    EFFORT: {"days", "hours", "trips", "vessels", "boats", "hooks", "hauls", "tows", "sets"},
    RESULT: {
        "ssb",
        "spb",
        "spawnbio",
        "tsb",
        "tbiomass",
        "tbbest",
        "stocksize",
        "recruitment",
        "recruits",
        "recr",
    },
    _COVARIATE: {"weight", "age", "mature"},
    _LABEL: {"id", "row", "unnamed", "key", "note", "notes", "footnote", "comment", "comments"}
    | {"remarks", "source"},
}
# A survey's own heading may have one of these, as "Total biomass" or "Day trawl" do.
_WEAK_WORDS = {"total", "day", "quarter", "season", "weight", "age", "mature"}
_BOUND_WORDS = {"low", "lower", "lo", "high", "upper", "hi", "up", "min", "max", "ll", "ul"}
_PER = re.compile(
    r"(?:_per_|/)_?\d*_?(?:unit|effort|h|hrs?|hours?|days?|tows?|hauls?|trips?|hooks?|sets?|km|nmi?"
    r"|ha|boats?|vessels?|traps?|pots?|nets?)(?![a-z])"
)


def is_named_like_an_index(heading: str) -> bool:
    """Whether a heading has a word such as CPUE or survey, or is a catch for some effort."""
    words = words_of(heading)
    is_rate = "rate" in words or _PER.search(folded(unit_of(heading)))
    is_catch_rate = is_rate and words & {"catch", "landing", "landings"}
    return bool(words & INDEX_WORDS or is_catch_rate or _PER.search(folded(without_unit(heading))))


def without_effort(heading: str) -> str:
    """What is measured, in a heading such as "kg per tow"."""
    name = folded(without_unit(heading))
    return _PER.split(name)[0] if _PER.search(name) else without_unit(heading)


def role_by_name(heading: str) -> str | None:
    """What a heading says that its column is, if that is not an index."""
    name = folded(without_unit(heading))
    # In "kg per unit effort" and "price per trip", what comes first tells.
    words = words_of(without_effort(heading))
    if _is_a_logarithm(heading):
        return _LOGARITHM
    if role := next((role for role, telling in _RULING.items() if words & telling), None):
        return role
    if {"harvest", "rate"} <= words or {"harvest", "ratio"} <= words:
        return _FISHING
    if is_named_like_an_index(heading):
        return None
    if re.search(r"(^|_)f(_|$|\d+_\d)", name) or name in ("m", "z", "hr"):
        return _FISHING
    if name in ("r", "rec", "b/k", "b/b0", "stock_size"):
        return RESULT
    if name in ("n", "count", "no", "num"):
        return SAMPLES
    return next((role for role, telling in _SUGGESTING.items() if words & telling), None)


def role_of_label(label: str) -> str | None:
    """As `role_by_name`, for a name in a list of indices: "Effort" is none, "Day trawl" is."""
    is_told = all(role_by_name(word) for word in re.findall(r"[^\W_]+", without_unit(label)))
    return role_by_name(label) if is_told else None


def could_be_catch(heading: str) -> bool:
    """Whether nothing in a heading speaks against its column being a fleet's catch."""
    words = words_of(heading)
    against = {"rate", "per", "day", "forecast", "unnamed", *_LIMITS}
    is_ruled_out = any(words & telling for telling in _RULING.values())
    is_bound = bool(words & {"lower", "upper"}) and words <= {*_BOUND_WORDS, *CATCH}
    return not (is_named_like_an_index(heading) or is_ruled_out or is_bound or words & against)


def roles_in(table: Table, headings: Sequence[str]) -> dict[str, str]:
    """What each of these columns of numbers is, for those that cannot be an index."""
    roles = {}
    for heading in headings:
        role = _role_by_values(table, heading) or _role_among(table, heading)
        if role := role or role_by_name(heading):
            roles[heading] = role
    for heading in headings:
        for bound in _bounds_of(table, heading, [name for name in headings if name not in roles]):
            roles[bound] = BOUND
    if {RESULT, _FISHING} & set(roles.values()):  # then this is an assessment's table
        for heading in headings:
            if words_of(heading) & {"biomass", "b"} and not is_named_like_an_index(heading):
                roles.setdefault(heading, RESULT)
    return roles


def is_weakly_named(heading: str) -> bool:
    """Whether all that a heading has against being an index is a word such as "total"."""
    words = _own_words(heading)
    return bool(words & _WEAK_WORDS) and not role_by_name(" ".join(words - _WEAK_WORDS))


def is_covariate(heading: str) -> bool:
    """Whether a heading names a covariate, as "NAO index" does."""
    return role_by_name(heading) == _COVARIATE


def extends(heading: str, other: str) -> bool:
    """Whether a heading is another with something added, as "cpue_old" is to "cpue"."""
    name, base = folded(heading), folded(without_unit(other))
    return heading != other and (name.startswith(f"{base}_") or name.endswith(f"_{base}"))


def _bounds_of(table: Table, heading: str, others: Sequence[str]) -> list[str]:
    """Two columns that are named after an index, and lie on each side of it in every row."""
    named = [name for name in others if extends(name, heading) and is_readable(table, name)]
    if len(named) < 2 or not is_named_like_an_index(heading) or not is_readable(table, heading):
        return []
    values = table.numbers(heading)
    given = ~np.isnan(values)
    below = [name for name in named if (table.numbers(name) < values)[given].all()]
    above = [name for name in named if (table.numbers(name) > values)[given].all()]
    return below + above if given.any() and len(below) == len(above) else []


def _is_a_logarithm(heading: str) -> bool:
    """Whether a heading is like log_CPUE, ln(CPUE) or "CPUE (log)", and not "Logbook CPUE"."""
    start = r"(log|ln)(10|e)?(_(?!normal|book|se|sd)|\(|cpue|index|survey|biomass)"
    return bool(re.search(rf"^{start}|[_(]log(10)?(_scale)?\)?$|\(ln\)$", folded(heading)))


def _role_by_values(table: Table, heading: str) -> str | None:
    if not is_readable(table, heading):
        return None
    if holds_codes(table, heading):
        return _LABEL
    values = table.numbers(heading)
    if len(values) > 3 and values[0] in (0, 1) and (np.diff(values) == 1).all():
        # Only a column with no better name counts rows: "index" is what pandas calls one.
        is_named = is_named_like_an_index(heading) or words_of(heading) & set(CATCH)
        return _LABEL if folded(heading) == "index" or not is_named else None
    dated = table.filled("year") & ~np.isnan(values)
    if not dated.any():
        return None
    years = table.select(dated).decimal_years("year")
    is_near = np.abs(np.floor(values[dated]) - np.floor(years)) <= 1
    # In most rows, so that a slip in one does not make an index of them.
    return TIME if years.min() >= 1000 and 4 * is_near.sum() > 3 * len(years) else None


def _role_among(table: Table, heading: str) -> str | None:
    """The role that a heading has by qualifying another, as "Low SSB" and "cpue_n" do."""
    words = words_of(re.sub(r"[()\[\]]", " ", heading)) & _BOUND_WORDS | _own_words(heading)
    others = [_own_words(other) for other in table.columns if other != heading]

    def qualifies(by: set[str]) -> bool:
        rest = words - by
        return rest != words and any(rest <= other and not other & by for other in others)

    is_whole = is_readable(table, heading) and not (table.numbers(heading) % 1 > 0).any()
    # LL is also a longline, unless an upper limit stands with it.
    has_limits = any("ul" in other for other in [words, *others])
    bounds = _BOUND_WORDS if has_limits else _BOUND_WORDS - {"ll"}
    is_quantile = re.search(
        r"(?<![\d.])(0?25|975|97[._,]5|2[.,]5|[lupq](0?5|95))(?!\d)", heading.lower()
    )
    is_bare = bool(words & bounds) and words - bounds <= INDEX_WORDS
    if qualifies(bounds) or is_bare or (is_quantile and words - set("lupqx") in [set(), *others]):
        return BOUND
    if qualifies({"year", "yr"}) or (qualifies({"quarter", "day"}) and is_whole):
        return TIME
    if is_whole:
        if qualifies({"n", "num", "count", "size"}) or ("n" in words and qualifies({"n", "obs"})):
            return SAMPLES
        if words & _SUGGESTING[EFFORT] and not _PER.search(folded(heading)):
            return EFFORT
    return None


def _own_words(heading: str) -> set[str]:
    return {part for part in parts_of(heading) if not part.isdecimal()}
