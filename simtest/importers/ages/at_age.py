"""What `catch_at_age` should assume: the stock's own biology, with one sex and one season.

A selectivity is estimated where there are compositions, as a kind of curve that can take the
fitted one's shape. With no compositions it is given.
"""

from itertools import pairwise

import numpy as np

from simtest.engine.arrays import Floats
from simtest.importers.ages.averages import JoinedStock, ratio
from simtest.importers.ages.draft import AgeDraft, DraftFleet, DraftSurvey, without_future
from simtest.importers.ages.sections import StockText
from simtest.importers.toml_text import TomlValue, significant

_FEW_AGES = 10  # so few can each have a selectivity of their own
_FLAT_TOP = 0.85
_LARGE_CHANGE = 0.3  # of a selectivity that peaks at 1
_MOST_BLOCKS, _SAMPLES_IN_BLOCK = 4, 3
_LEAST_CV, _LEAST_SIGMA = 0.01, 0.1
# Where every catch is aged, the data tell each year class and a tight penalty only biases it.
_LOOSE_SIGMA = 1.0


class AtAgeWriter:
    """It adds `[at_age]` and `[fleets.NAME]` to a stock file, and knows each index's keys."""

    def __init__(self, text: StockText, draft: AgeDraft) -> None:
        self.text, self.draft = text, draft
        self.drifting: list[str] = []  # the sources whose fitted selectivity no one curve is like
        self.stock = None if draft.fit is None else JoinedStock(draft, draft.fit)

    def write(self) -> None:
        text, draft = self.text, self.draft
        about = "What catch_at_age assumes. Change it to test a wrong assumption."
        text.section("at_age", about=about if draft.fit else "")
        text.put("first_age", int(draft.ages[0]))
        text.put("last_age", int(draft.ages[-1]))
        text.put("plus_group", draft.plus_group)
        mortality, weight, maturity, scale = self._biology()
        for key, values in zip(
            ("natural_mortality", "weight", "maturity"), (mortality, weight, maturity), strict=True
        ):
            text.put(key, self._by_age(key, values))
        key = "female_share" if scale <= 1 else "spawning_scale"
        text.put(key, None if scale == 1 else scale, "spawning biomass over mature biomass")
        text.put("spawning_time", draft.spawning_time, "a fraction of the year")
        text.put("mean_f_ages", draft.mean_f_ages)
        text.put("recruitment", self._recruitment())
        text.lines.append(
            '# initial_numbers = "free"    # if the earlier F was unlike the first year\'s'
        )
        if draft.fit is None:
            first, last = draft.ages[[1, -1]]
            text.lines.append(f"# mean_f_ages = [{first}, {last}]    # to report a mean F")
        seen = {s.name: self.selectivity(s) for s in draft.surveys if s.measures != "spawners"}
        if draft.fit is not None and seen:
            text.section("at_age", "selectivity", about="An index's own section has SMPAR's.")
            for name, selectivity in seen.items():
                text.put(name, selectivity)
        for fleet in draft.fleets:
            text.section("fleets", fleet.name)
            text.put("selectivity", self.selectivity(fleet))
            self.put_curve_keys(fleet)
            text.put("cv", fleet.cv and max(fleet.cv, _LEAST_CV), "of its catches")
            caught = self._catch_weight(fleet)
            if not np.array_equal(caught, weight):
                text.put("weight", self._by_age(f"weight_{fleet.name}", caught))

    def selectivity(self, source: DraftFleet | DraftSurvey) -> TomlValue:
        """The kind of curve to estimate, or its values."""
        fitted, ages = self._fitted(source), self._ages(source)
        if source.name not in self.draft.compositions or len(ages) < 2:
            if fitted is None:
                return [float(age in ages) for age in self.draft.ages]
            if isinstance(source, DraftSurvey):
                return significant(fitted[np.isin(self.draft.years, source.year)].mean(axis=0))
            return self._by_age(f"selectivity_{source.name}", fitted)
        if fitted is None:
            return "by_age" if len(ages) <= _FEW_AGES else "logistic"
        mean = self._shape(fitted, ages)
        if len(ages) <= _FEW_AGES:
            return "by_age"
        return "logistic" if mean[-1] >= _FLAT_TOP else "dome"

    def put_curve_keys(self, source: DraftFleet | DraftSurvey) -> None:
        """What limits a selectivity that is estimated."""
        samples, ages = self.draft.compositions.get(source.name), self._ages(source)
        if samples is None or len(ages) < 2 or getattr(source, "measures", "") == "spawners":
            return
        if len(ages) < len(self.draft.ages):
            self.text.put("ages", [ages[0], ages[-1]], "catch_at_age: it counts no others")
        if self.selectivity(source) == "by_age":
            self.text.put("flat_from", self._flat_from(source, ages), "one selectivity from here")
        if blocks := self._blocks(source):
            self.text.put("blocks", blocks, "catch_at_age: a new curve starts in each")
        elif (fitted := self._fitted(source)) is not None:
            aged = fitted[np.isin(self.draft.years, samples.years) & fitted.any(axis=1)]
            shapes = aged / aged.max(axis=1, keepdims=True)
            if len(shapes) and np.ptp(shapes, axis=0).max() > _LARGE_CHANGE:
                self.drifting.append(source.name)

    def _blocks(self, source: DraftFleet | DraftSurvey) -> list[int]:
        """The years in which the fitted selectivity changes, if they are few and well sampled."""
        if (fitted := self._fitted(source, by_numbers=False)) is None:
            return []
        years, aged = self.draft.years, self.draft.compositions[source.name].years
        changes: list[int] = years[1:][np.abs(np.diff(fitted, axis=0)).max(axis=1) > 1e-3].tolist()
        edges = [years[0], *changes, years[-1] + 1]
        counts = [((aged >= a) & (aged < b)).sum() for a, b in pairwise(edges)]
        return changes if len(changes) < _MOST_BLOCKS and min(counts) >= _SAMPLES_IN_BLOCK else []

    def _flat_from(self, source: DraftFleet | DraftSurvey, ages: range) -> int | None:
        """None for the default, by which the two oldest ages are alike."""
        oldest = min(int(self.draft.compositions[source.name].ages[-1]), ages[-1])
        if (fitted := self._fitted(source)) is None:
            return oldest if oldest < ages[-2] else None
        if isinstance(source, DraftFleet):  # else F of the oldest fish trades off with their number
            oldest = min(oldest, ages[-2])
        mean = self._shape(fitted, ages)
        differs = np.flatnonzero(np.abs(mean - mean[-1]) > 1 - _FLAT_TOP)
        return min(ages[differs[-1] + 1] if len(differs) else ages[1], oldest)

    def _shape(self, fitted: Floats, ages: range) -> Floats:
        mean = fitted.mean(axis=0)[np.isin(self.draft.ages, ages)]
        return ratio(mean, mean.max())

    def _ages(self, source: DraftFleet | DraftSurvey) -> range:
        """From the first that it catches to the last."""
        if isinstance(source, DraftSurvey) and source.ages is not None:
            return source.ages
        fitted = self._fitted(source)
        ages = self.draft.ages if fitted is None else self.draft.ages[fitted.any(axis=0)]
        return range(int(ages[0]), int(ages[-1]) + 1)

    def _fitted(
        self, source: DraftFleet | DraftSurvey, *, by_numbers: bool = True
    ) -> Floats | None:
        """[year, age]. Without `by_numbers` it is the females' alone, and so changes by steps."""
        stock = self.stock
        if stock is None:
            return None
        if not by_numbers:
            return None if source.selectivity is None else source.selectivity[:-1, 0, 0]
        if isinstance(source, DraftSurvey):
            weight = stock.in_season(self.draft.weight) if source.measures == "biomass" else 1.0
            return ratio(stock.seen(source), np.asarray(weight))
        if source.selectivity is not None and source.fishing is not None:
            shares = source.fishing[:-1].sum(axis=0) * self.draft.seasons[:, None, None]
            lengths = self.draft.seasons[:, None, None]
            return stock.over_year(source.selectivity * shares / shares.sum() / lengths)
        at_age = stock.over_year(source.fishing_at_age())
        shape = ratio(at_age, at_age.max(axis=1, keepdims=True))
        return np.where(shape.any(axis=1, keepdims=True), shape, shape.mean(axis=0))

    def _biology(self) -> tuple[Floats, Floats, Floats, float]:
        """M, weight and maturity; and the spawning biomass for each unit of mature biomass."""
        draft, stock = self.draft, self.stock
        if stock is None or not draft.is_fecundity:
            tables = (draft.mortality, draft.weight, draft.fertility)
            mortality, weight, maturity = (table[:-1, 0, 0] for table in tables)
            return mortality, weight, maturity, 1.0
        weight = stock.in_season(draft.weight)
        output = ratio(stock.output(), weight)
        scale = significant(output.max(), 6)[0]
        return stock.over_year(draft.mortality), weight, np.minimum(output / scale, 1.0), scale

    def _catch_weight(self, fleet: DraftFleet) -> Floats:
        if self.stock is None or fleet.selectivity is None or fleet.fishing is None:
            return fleet.weight[:-1, 0, 0]
        rates = (fleet.selectivity + 1e-9) * (fleet.fishing + 1e-9)
        mean = ratio(self.stock.over_year(rates * fleet.weight), self.stock.over_year(rates))
        return np.where(mean > 0, mean, self.stock.in_season(fleet.weight))

    def _recruitment(self) -> TomlValue:
        if self.stock is None:
            return {"model": "mean", "sigma": _LOOSE_SIGMA}
        curve = self.stock.fit.recruitment
        spread = significant(np.log(self.stock.numbers()[:, 0].clip(1e-300)).std(), 2)[0]
        # Its own spawners give age 0 in the same year, so they cannot be of that age.
        is_circular = self.draft.ages[0] == 0 and self.stock.output()[:, 0].any()
        if curve.model != "beverton_holt" or curve.steepness is None or is_circular:
            return {"model": "mean", "sigma": max(spread, _LEAST_SIGMA)}
        sigma = max(curve.sigma or spread, _LEAST_SIGMA)
        return {"model": curve.model, "steepness": curve.steepness, "sigma": sigma}

    def _by_age(self, name: str, values: Floats) -> TomlValue:
        if self.draft.fit is None:
            return self.text.by_age(name, without_future(values))
        rounded = np.reshape(significant(values.ravel(), 6), values.shape)
        return self.text.by_age(f"assumed_{name}", without_future(rounded))
