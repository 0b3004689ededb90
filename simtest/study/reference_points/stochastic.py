"""Reference points by simulation, as ICES defines them.

Each F is held for at least 200 years, on the same draws, and the last 50 are pooled. Fmsy has the
largest median yield, its range keeps 95% of that, and Fp05 leaves the stock under its limit in 5%
of the years. Errors come from resampling whole replicates. A resample's median is read off the
pooled yields at the rank to which its share under the median has moved (Woodruff's method).
"""

import math
from typing import NamedTuple

import numpy as np

from simtest.data.quantities import SPAWNING_BIOMASS
from simtest.data.sentences import rounded
from simtest.dynamics.catch_equation import MAX_FISHING_MORTALITY
from simtest.dynamics.equilibrium.points import F_MSY, Point, Target
from simtest.engine.arrays import Floats
from simtest.engine.batches import cut
from simtest.engine.monte_carlo import Figure
from simtest.engine.streams import Draws
from simtest.operating.interface import Truth

_OF_YIELD = (
    "stochastic_f_msy",
    "stochastic_msy",
    "stochastic_f_msy_lower",
    "stochastic_f_msy_upper",
)
F_P05 = "f_p05"
STOCHASTIC_POINTS = (*_OF_YIELD, F_P05)
MOST_REPLICATES = 2000
_YEARS, _MOST_YEARS, _POOLED, _E_FOLDINGS = 200, 1000, 50, 6
_KEPT, _RISK = 0.95, 0.05
_RESAMPLES = 200
_RUNG, _MOST_RUNGS, _HALVINGS = 1.3, 40, 3
_BATCH_YEARS, _BATCH_VALUES = 150_000, 10_000_000  # of all the replicates that are in memory


class _Outcome(NamedTuple):
    """Of one F: first for the replicates as they are, and then for each resample of them."""

    median_yield: Floats
    risk: Floats


def stochastic_points(
    truth: Truth, limit: float, seed: int, replicates: int
) -> tuple[dict[str, Figure], dict[str, str]]:
    """The points that exist, each with its Monte Carlo error, and why the others do not."""
    equilibrium = truth.equilibrium()
    guides = equilibrium.points([F_MSY, "f_b40"])
    if not guides.values:
        return {}, dict.fromkeys(STOCHASTIC_POINTS, guides.absent["f_b40"])
    guess = float(next(iter(guides.values.values()))[0])
    # A stock nears its equilibrium at about the rate Fmsy.
    years = max(_YEARS, _POOLED + _E_FOLDINGS / guess)
    if years > _MOST_YEARS:
        reason = f"the stock changes too slowly to settle in {_MOST_YEARS:,} years"
        return {}, dict.fromkeys(STOCHASTIC_POINTS, reason)
    longer = truth.lengthened(round(years))
    if longer is None:
        return {}, dict.fromkeys(STOCHASTIC_POINTS, "the truth has no model of its future years")
    no_peak = equilibrium.lacks(Point(Target("msy"), "fishing"))
    search = _Ladder(longer, limit, seed, min(replicates, MOST_REPLICATES), no_peak is None)
    search.run(guess)
    values = np.array([search.points(sample) for sample in range(1 + _RESAMPLES)])
    found, absent = {}, {}
    for name, (value, *resampled) in zip(STOCHASTIC_POINTS, values.T.tolist(), strict=True):
        if math.isnan(value):
            absent[name] = search.why_no_p05() if name == F_P05 else no_peak or search.why_no_peak()
        else:
            known = [one for one in resampled if not math.isnan(one)]
            has_spread = replicates > 1 and len(known) > 1
            found[name] = value, float(np.std(known, ddof=1)) if has_spread else math.nan
    return found, absent


class _Ladder:
    """The outcomes of ever more values of F, placed where the points lie."""

    def __init__(self, truth: Truth, limit: float, seed: int, count: int, has_peak: bool) -> None:
        self._truth, self._limit, self._has_peak = truth, limit, has_peak
        held = min(_BATCH_YEARS, _BATCH_VALUES // truth.values_per_year)
        size = max(held // len(truth.years), 1)
        self._batches = [Draws(seed, part.start, part.stop) for part in cut(count, size)]
        random = self._batches[0].generator("stochastic reference points", 0)
        counts = random.multinomial(count, np.full(count, 1 / count), _RESAMPLES)
        self._weights = np.vstack([np.ones(count), counts]) / count
        self._outcomes: dict[float, _Outcome] = {}

    def run(self, guess: float) -> None:
        self._add(0.0)
        for rung in range(_MOST_RUNGS):
            self._add(min(guess / 3 * _RUNG**rung, MAX_FISHING_MORTALITY))
            _, yields, risks = self._curves(0)
            is_past_peak = not self._has_peak or yields[-1] <= 0.8 * yields.max()
            if is_past_peak and risks[-1] > 2 * _RISK:
                break
        for halving in range(_MOST_RUNGS):
            fishing, points = self._curves(0)[0], self.points(0)
            wanted = [f for f in (points[0], *points[2:]) if f > 0]
            above = np.searchsorted(fishing, wanted)
            if halving >= _HALVINGS:  # only a point under the lowest rung is still vague
                above = above[above == 1]
            elif points[0] > 0:  # a peak needs both its sides
                best = int(np.abs(fishing - points[0]).argmin())
                above = np.append(above, [best, best + 1])
            for at in np.unique(above.clip(1, len(fishing) - 1)):
                self._add(float(fishing[at - 1] + fishing[at]) / 2)

    def points(self, sample: int) -> tuple[float, ...]:
        """STOCHASTIC_POINTS, NaN for one that does not exist."""
        fishing, yields, risks = self._curves(sample)
        p05, best = _crossing(fishing, risks, _RISK), int(yields.argmax())
        if not (self._has_peak and self._persists and 0 < best < len(fishing) - 1):
            return (*[math.nan] * len(_OF_YIELD), p05)
        near = slice(best - 1, best + 2)
        parabola = np.polynomial.Polynomial.fit(fishing[near], yields[near], 2)
        peak = float(parabola.deriv().roots()[0])
        # Beside a cliff the parabola overshoots, so the height is the best that was seen.
        level = -_KEPT * yields[best]
        lower = _crossing(fishing[best::-1], -yields[best::-1], level)
        return peak, yields[best], lower, _crossing(fishing[best:], -yields[best:], level), p05

    def why_no_peak(self) -> str:
        if not self._persists:
            return "the stock dies out even with no fishing"
        return "the median yield does not fall far enough at any F"

    def why_no_p05(self) -> str:
        risk, under = self._outcomes[0.0].risk[0], f"under the limit of {rounded(self._limit)}"
        if risk > _RISK:
            return f"even with no fishing the stock is {under} in {risk:.1%} of the years"
        return f"no F puts the stock {under} in 5% of the years"

    def _curves(self, sample: int) -> Floats:
        rows = [(f, o.median_yield[sample], o.risk[sample]) for f, o in self._outcomes.items()]
        return np.array(sorted(rows)).T

    def _add(self, fishing: float) -> None:
        if fishing in self._outcomes:
            return
        yields, biomass = np.hstack([self._live(fishing, draws) for draws in self._batches])
        if fishing == 0:
            self._persists = bool(np.median(biomass) > 1e-6 * self._truth.reference_biomass)
        pooled = np.sort(yields, axis=None)
        under = (self._weights * (yields <= np.median(pooled)).mean(axis=1)).sum(axis=1)
        ranks = (0.5 + under[0] - under) * (len(pooled) - 1)
        self._outcomes[fishing] = _Outcome(
            np.interp(ranks, np.arange(len(pooled)), pooled),
            (self._weights * (biomass < self._limit).mean(axis=1)).sum(axis=1),
        )

    def _live(self, fishing: float, draws: Draws) -> Floats:
        """The yield and the spawning biomass, [2, replicate, pooled year]."""
        truth = self._truth
        spawners = next(q for q in truth.quantities if q.name == SPAWNING_BIOMASS.name)
        with np.errstate(all="ignore"):  # a stock may die out
            population = truth.population(draws)
            for year in range(truth.past_years, len(truth.years)):
                population.fish(year, np.full(len(draws), fishing), False, MAX_FISHING_MORTALITY)
            tables = population.removal, population.measure(spawners)
        return np.array([table[:, -_POOLED:] for table in tables])


def _crossing(fishing: Floats, values: Floats, level: float) -> float:
    """Where the values first rise through the level."""
    at = int(np.argmax(values > level))
    if at == 0:
        return math.nan
    return float(np.interp(level, values[at - 1 : at + 1], fishing[at - 1 : at + 1]))
