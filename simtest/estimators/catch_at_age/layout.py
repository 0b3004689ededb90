"""The model's parameters: their order, names, starts, priors and limits."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.priors import LognormalPrior
from simtest.engine.arrays import Floats, Ints
from simtest.estimators.catch_at_age.arrays import BY_AGE, DOME, GIVEN, LOGISTIC, Sizes
from simtest.estimators.catch_at_age.sources import FishSource, sources_of
from simtest.estimators.priors import PriorTerm

_KINDS = {"logistic": LOGISTIC, "dome": DOME, "by_age": BY_AGE}
# Thin data can send a slope to infinity. Inside these limits, a logistic curve has no penalty.
_SLOPES = (math.log(0.05), math.log(8.0))
_A50_MARGIN = 2.0  # years of age, beyond the first and the last
_STEEPNESSES = (math.log(0.22), math.log(0.99))
_SOFT, _HARD = 25.0, 1e5  # precisions beyond a limit
# Weak priors: a dome may have no falling limb to find, and an age may never be caught.
_FALLING_SLOPE_SIGMA, _BY_AGE_SIGMA = 1.5, 2.5


class Shared(NamedTuple):
    """A parameter that belongs to no one year."""

    name: str
    start: float = 0.0
    sigma: float = math.inf  # of a normal prior about the start
    lowest: float = -math.inf
    highest: float = math.inf
    stiffness: float = _SOFT


@dataclass(frozen=True)
class FittedCurve:
    """One block of one source's selectivity."""

    label: str
    kind: int
    places: range
    own: Ints  # for each age, the place of its own parameter, or -1
    seen: Floats
    is_scaled: bool = False


class AgeLayout:
    """For data sets of one design. An index of weight 0 has no parameters."""

    def __init__(self, assumptions: Assumptions, data: DataSets, default_time: float = 0.0) -> None:
        assert assumptions.at_age is not None
        self.assumptions, self.at_age, self.data = assumptions, assumptions.at_age, data
        self.ages, self.default_time = self.at_age.ages, default_time
        present = {*data.design.index.tolist(), *data.compositions}
        self.sources = [s for s in sources_of(assumptions) if s.is_fleet or s.name in present]
        self.fleets = [source for source in self.sources if source.is_fleet]
        self.shared: list[Shared] = []
        self.priors: list[PriorTerm] = []
        none, ones = np.full(len(self.ages), -1), np.ones(len(self.ages))
        self.curves = [FittedCurve("", GIVEN, range(0), none, ones)]
        # Each source's curve in each year.
        self.curve_of = {source.name: self._add_curves(source) for source in self.sources}
        self.catchability = {
            name: self._add(f"q_{name}", index.catchability)
            for name, index in sorted(assumptions.indices.items())
            if index.weight > 0 and index.fixed_catchability is None and name in data.design.index
        }
        recruits, mortality, steepness = self._add("unfished_recruits", None), -1, -1
        if sigma := self.at_age.natural_mortality_sigma:
            prior = LognormalPrior.model_construct(median=1.0, sigma=sigma)
            mortality = self._add("natural_mortality_factor", prior)
        curve = self.at_age.recruitment
        if isinstance(curve.steepness, LognormalPrior):
            steepness = self._add("steepness", curve.steepness, *_STEEPNESSES)
        years = len(data.years)
        lag = 0 if curve.model == "mean" else min(self.at_age.first_age, years)
        shape = years, len(self.ages), len(self.fleets), len(self.shared), lag
        self.sizes = Sizes(*shape, self.at_age.plus_group, recruits, mortality, steepness)
        first = len(self.shared) + len(self.ages) - 1
        self.recruitments = slice(first, first + years)
        self.size = first + years * (1 + len(self.fleets))

    @property
    def names(self) -> list[str]:
        years, lone = self.data.years.tolist(), len(self.fleets) == 1
        fleets = ["" if lone else f"{fleet.name}_" for fleet in self.fleets]
        return [
            *(shared.name for shared in self.shared),
            *(f"ln_initial_numbers_age_{age}" for age in self.ages[:0:-1]),
            *(f"ln_recruitment_{year}" for year in years),
            *(f"ln_F_{fleet}{year}" for year in years for fleet in fleets),
        ]

    def sampled_years(self, source: FishSource) -> Ints:
        """The years of the age samples that count."""
        samples = self.data.compositions.get(source.name)
        if samples is None or source.composition_weight == 0:
            return np.empty(0, dtype=np.int64)
        return samples.years

    def _add(
        self, name: str, prior: object, lowest: float = -math.inf, highest: float = math.inf
    ) -> int:
        """A parameter on the log scale."""
        start = 0.0
        if isinstance(prior, LognormalPrior):
            self.priors.append(PriorTerm(name, prior, len(self.shared)))
            start = min(max(math.log(prior.median), lowest), highest)
        self.shared.append(Shared(f"ln_{name}", start, math.inf, lowest, highest, _HARD))
        return len(self.shared) - 1

    def _add_curves(self, source: FishSource) -> Ints:
        """A block with no sample, as a peel may leave it, joins the block before, or the first."""
        years, sampled = self.data.years, self.sampled_years(source)
        if source.kind is None or not len(sampled):
            return np.zeros(len(years), dtype=np.int64)
        firsts = np.array([years[0], *(y for y in source.keys.blocks or () if y > years[0])])
        firsts = firsts[np.unique(np.searchsorted(firsts, sampled, side="right") - 1)]
        firsts[0] = years[0]
        index = self.assumptions.indices.get(source.name)
        is_scaled = index is not None and index.catchability is not None
        # One catchability serves all of an index's blocks, so each must peak at 1.
        is_scaled |= index is not None and len(firsts) > 1
        for first in firsts:
            label = source.name if len(firsts) == 1 else f"{source.name}_{first}"
            start, own = len(self.shared), np.full(len(self.ages), -1)
            if source.kind == "by_age":
                own = self._add_ages(source, label)
            else:
                self._add_limbs(source, label)
            places, seen = range(start, len(self.shared)), source.seen(self.ages)
            self.curves.append(
                FittedCurve(label, _KINDS[source.kind], places, own, seen, is_scaled)
            )
        return len(self.curves) - len(firsts) + np.searchsorted(firsts, years, side="right") - 1

    def _add_limbs(self, source: FishSource, label: str) -> None:
        first, last = map(float, source.keys.ages or self.ages[[0, -1]])
        span, lowest = last - first + 1, first - _A50_MARGIN
        self.shared += [
            Shared(f"a50_{label}", first + span / 8, math.inf, lowest, last + _A50_MARGIN),
            Shared(f"ln_slope_{label}", 0.0, math.inf, *_SLOPES),
        ]
        if source.kind == "dome":
            self.shared += [
                Shared(f"falling_a50_{label}", last, span / 2, first),
                Shared(f"ln_falling_slope_{label}", -0.5, _FALLING_SLOPE_SIGMA, *_SLOPES),
            ]

    def _add_ages(self, source: FishSource, label: str) -> Ints:
        """The ages that a sample's tail pools share a value. That of the middle age is 1."""
        first, last = source.keys.ages or self.ages[[0, -1]]
        sampled = self.data.compositions[source.name].ages
        flat = max(last - 1, first + 1) if source.keys.flat_from is None else source.keys.flat_from
        groups = np.clip(self.ages, max(first, sampled[0]), min(last, flat, sampled[-1]))
        own, distinct = np.full(len(self.ages), -1), np.unique(groups)
        for age in np.delete(distinct, len(distinct) // 2):
            own[groups == age] = len(self.shared)
            self.shared.append(Shared(f"ln_selectivity_{label}_age_{age}", 0.0, _BY_AGE_SIGMA))
        return own
