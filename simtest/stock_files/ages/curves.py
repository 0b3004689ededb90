"""The stock-recruit curves of `[truth]`, as far as its keys settle them."""

import math
from pathlib import Path

from simtest.data.ages.true_stock import TrueCurve, TrueRecruitment, TrueStock, settled_curve
from simtest.dynamics.numbers_at_age.year import steady_year
from simtest.files.spec import key_error
from simtest.stock_files.ages.spec import TruthRecruitment, TruthSection


def read_curves(section: TruthSection, stock: TrueStock, path: Path) -> TrueRecruitment:
    """`stock` gives the spawners per recruit."""
    given, changes = section.recruitment, section.future_recruitment
    patterns = stock.patterns()

    def curve(keys: TruthRecruitment, pattern: int) -> TrueCurve:
        per_recruit = float(steady_year(stock.calendar, patterns, pattern, 0.0).lived.spawning[0])
        recruits, spawners = keys.unfished_recruits, keys.unfished_spawning_biomass
        if recruits is None and spawners is not None:
            recruits = spawners / per_recruit
        elif recruits is not None and spawners is None:
            spawners = recruits * per_recruit
        return settled_curve(keys.model, keys.bend, keys.steepness, recruits, spawners)

    past = future = curve(given, 0)
    if changes is not None:
        if past.height is None:
            problem = "needs a curve to change: give truth.recruitment its unfished_recruits."
            raise key_error(path, "truth.future_recruitment", problem)
        stated = changes.model_dump(exclude_none=True)
        if "unfished_recruits" in stated:
            stated.setdefault("unfished_spawning_biomass", None)
        else:
            stated.setdefault("unfished_spawning_biomass", past.unfished_spawners)
        future = curve(given.model_copy(update=stated), len(stock.years))
    lag = int(stock.ages[0]) if given.lag is None else given.lag
    if lag > len(stock.years) - 2:
        raise key_error(path, "truth.recruitment.lag", f"a lag of {lag} leaves too few years.")
    factor = math.exp((given.sigma or 0.0) ** 2 / 2) if given.mean_equilibrium else 1.0
    return TrueRecruitment(
        past,
        future,
        lag,
        given.sigma,
        given.autocorrelation,
        given.centre,
        given.in_place_of,
        factor,
    )
