"""Quantities and reference points, in words."""

from simtest.data.status import B_STATUS, DEPLETION, DYNAMIC_UNFISHED, F_STATUS
from simtest.dynamics.equilibrium.points import MSY, UNFISHED, parse_point
from simtest.report.kit.wording import words

_TITLES = {
    UNFISHED: "Unfished spawning biomass",
    MSY: "MSY",
    "f_msy": "Fmsy",
    "f_0.1": "F0.1",
    DYNAMIC_UNFISHED: "Spawning biomass had there been no catch",
    DEPLETION: "Depletion, B / B0",
    B_STATUS: "B / Bmsy",
    F_STATUS: "F / Fmsy",
    "stochastic_f_msy": "Stochastic Fmsy",
    "stochastic_msy": "Median yield at the stochastic Fmsy",
    "stochastic_f_msy_lower": "Lower end of the Fmsy range",
    "stochastic_f_msy_upper": "Upper end of the Fmsy range",
    "f_p05": "Fp05",
    "biomass_limit": "Biomass limit of Fp05",
}
_PARTS = {"fishing": "F", "biomass": "Spawning biomass", "catch": "Yield"}
_TARGETS = {
    "msy": "MSY",
    "0.1": "F0.1",
    "spr": "{:g}% of the unfished spawners per recruit",
    "b": "{:g}% of the unfished biomass",
}


def title_of(name: str) -> str:
    """A reference point or a measure of status, in words."""
    if name in _TITLES or (point := parse_point(name)) is None:
        return _TITLES.get(name, words(name))
    return f"{_PARTS[point.part]} at {_TARGETS[point.target.kind].format(100 * point.target.share)}"


def quantity_name(name: str) -> str:
    """For the middle of a sentence, where only a symbol keeps its capital."""
    title = title_of(name)
    is_word = title.startswith(("Unfished", "Spawning", "Depletion", "Yield"))
    return title[0].lower() + title[1:].partition(",")[0] if is_word else title
