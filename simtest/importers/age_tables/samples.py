"""Surveys at age as an index in numbers and its compositions; and the catch's compositions."""

from dataclasses import dataclass

import numpy as np

from simtest.data.ages.compositions import Compositions
from simtest.engine.arrays import Floats, Ints
from simtest.importers.age_tables.lowestoft import GivenSurvey
from simtest.importers.ages.averages import JoinedStock, ratio
from simtest.importers.ages.draft import AgeDraft, DraftSurvey, plain_name, without_future
from simtest.importers.toml_text import significant
from simtest.stock_files.years import spans

# Such tables state no errors. With a fit they are those of its residuals, and else these.
USUAL_SIGMA, USUAL_SAMPLE = 0.3, 50.0
_SIGMAS, _SAMPLES = (0.05, 2.0), (5.0, 1000.0)
_FEWEST_RESIDUALS = 4


@dataclass(frozen=True)
class SampleMaker:
    """It adds to a draft that has its biology, its fleet and any fit."""

    draft: AgeDraft

    def add_catch(self, numbers: Floats, predicted: Floats | None) -> None:
        """Both are [year, age], with NaN in a year that has no data."""
        rows = np.flatnonzero(numbers.sum(axis=1) > 0)
        # The table may end in a younger plus group than the fit's: older fish are not absent.
        count = len(np.trim_zeros(numbers[rows].sum(axis=0), "b"))
        name, ages = self.draft.fleets[0].name, self.draft.ages[:count]
        if predicted is not None and count and predicted[:, count:].any():
            self.draft.notes.append(f"The catch's last age, {ages[-1]}, stands for all older fish.")
        expected = None if predicted is None else _pooled(predicted[rows], count)
        self._add_compositions(name, rows, ages, numbers[rows, :count], expected)

    def add_survey(self, given: GivenSurvey) -> None:
        draft, table = self.draft, given.table
        name = plain_name(given.name, [s.name for s in draft.sources], "index")
        ages, values = self._within_stock(given)
        is_begun = np.isfinite(values).any(axis=1)
        rows = np.flatnonzero(values.sum(axis=1) > 0)
        if not len(rows):
            draft.notes.append(f"Left out: {given.name}, with no whole year of the stock's ages.")
            return
        if gaps := spans(np.setdiff1d(draft.years[is_begun], draft.years[rows]).tolist()):
            draft.notes.append(f"Left out: {name} in {gaps}, where an age is missing or all are 0.")
        if table.years is not None and (outside := np.setdiff1d(table.years, draft.years)).size:
            draft.notes.append(f"Left out: {name} in {spans(outside.tolist())}, outside the years.")
        time = 0.5 if given.time is None else given.time
        if given.time is None and ages is not None:
            draft.warnings.append(
                f"{table.path.name} gives no time of year, and the middle is taken. If that is "
                "wrong, add a column `time` to it, and run init again."
            )
        seen = None
        if ages is not None and table.ages is not None:
            is_open = table.has_plus and ages[-1] == table.ages[-1]
            seen = range(ages[0], (draft.ages if is_open else ages)[-1] + 1)
        survey = DraftSurvey(
            name,
            "spawners" if ages is None else "numbers",
            draft.years[rows],
            np.full(len(rows), draft.spawning_time if ages is None else time),
            values[rows].sum(axis=1),
            np.full(len(rows), USUAL_SIGMA),
            ages=seen,
        )
        if ages is None:
            draft.warnings.append(f"{name} has no ages, and is taken to follow spawning biomass.")
        expected = None if draft.fit is None else self._fit(survey, rows, ages, values[rows])
        if draft.fit is not None and expected is None:
            draft.notes.append(f"Left out: {name}, which sees fish that the fit does not have.")
            return
        draft.surveys.append(survey)
        if ages is not None:
            self._add_compositions(name, rows, ages, values[rows], expected)

    def _within_stock(self, given: GivenSurvey) -> tuple[Ints | None, Floats]:
        """Its ages, and its values [year, age]. An end age that is mostly missing is dropped."""
        draft, own = self.draft, given.table.ages
        if own is None:
            return None, given.table.at(draft.years, draft.ages[:1])
        own = own[(own >= draft.ages[0]) & (draft.plus_group | (own <= draft.ages[-1]))]
        values = given.table.at(draft.years, own)
        counts = np.isfinite(values).sum(axis=0)
        kept = own[counts > counts.max(initial=0) / 2]
        if not len(kept):
            return draft.ages[:1], np.full((len(draft.years), 1), np.nan)
        own = np.arange(kept[0], kept[-1] + 1)
        if dropped := spans(np.setdiff1d(np.asarray(given.table.ages), own).tolist()):
            draft.notes.append(f"Left out: the ages {dropped} of {given.name}.")
        values, groups = given.table.at(draft.years, own), np.minimum(own, draft.ages[-1])
        ages = np.unique(groups)
        return ages, np.column_stack([values[:, groups == age].sum(axis=1) for age in ages])

    def _fit(
        self, survey: DraftSurvey, rows: Ints, ages: Ints | None, values: Floats
    ) -> Floats | None:
        """Give the survey its selectivity and its error; return what the fit expects of it."""
        draft = self.draft
        assert draft.fit is not None
        stock = JoinedStock(draft, draft.fit)
        fishing, mortality = stock.fishing(), stock.over_year(draft.mortality)
        if ages is None:
            expected = spawning_biomass(draft, stock.numbers(), fishing)[rows, None]
        else:
            alive = stock.numbers() * np.exp(-survey.time[0] * (fishing + mortality))
            assert survey.ages is not None
            seen = np.array(survey.ages) - draft.ages[0]
            alive = _pooled(alive[np.ix_(rows, seen)], len(ages))
            by_age = [_typical(column) for column in ratio(values, alive).T]
            selectivity = np.zeros(len(draft.ages))
            by_age += by_age[-1:] * (len(seen) - len(ages))
            selectivity[seen] = significant(ratio(np.array(by_age), np.max(by_age)))
            survey.selectivity = without_future(np.tile(selectivity, (len(draft.years), 1)))
            expected = alive * selectivity[ages - draft.ages[0]]
        if not (expected.sum(axis=1) > 0).all():
            return None
        if len(rows) >= _FEWEST_RESIDUALS:
            spread = np.log(survey.value / expected.sum(axis=1)).std(ddof=1)
            survey.sigma[:] = significant(np.clip(spread, *_SIGMAS), 2)[0]
        return expected

    def _add_compositions(
        self, name: str, rows: Ints, ages: Ints, values: Floats, expected: Floats | None
    ) -> None:
        if len(ages) < 2 or not len(rows):
            return
        shares, size = values / values.sum(axis=1, keepdims=True), USUAL_SAMPLE
        if expected is not None and len(rows) >= _FEWEST_RESIDUALS:
            # The multinomial sample that would scatter as much (McAllister and Ianelli).
            fitted = ratio(expected, expected.sum(axis=1, keepdims=True))
            misses = max(((shares - fitted) ** 2).sum(), 1e-12)
            size = float(np.clip((fitted * (1 - fitted)).sum() / misses, *_SAMPLES).round())
        self.draft.compositions[name] = Compositions(
            self.draft.years[rows], ages, size * shares[None]
        )


def spawning_biomass(draft: AgeDraft, numbers: Floats, fishing: Floats) -> Floats:
    """Of a stock with one sex and one season, from N and F [year, age]."""
    shares = draft.shares_before_spawning
    first = [draft.spawning_time] * 2 if shares is None else [own[:-1, 0, 0] for own in shares]
    mortality, output = (t[:-1, 0, 0] for t in (draft.mortality, draft.weight * draft.fertility))
    return np.asarray(
        (numbers * np.exp(-first[0] * fishing - first[1] * mortality) * output).sum(1)
    )


def _pooled(by_age: Floats, count: int) -> Floats:
    """[year, age], with the last of `count` ages standing for all from it on."""
    return np.column_stack([by_age[:, : count - 1], by_age[:, count - 1 :].sum(axis=1)])


def _typical(ratios: Floats) -> float:
    """The geometric mean, lessened by the share of them that are 0."""
    above = ratios[ratios > 0]
    return float(np.exp(np.log(above).mean()) * len(above) / len(ratios)) if len(above) else 0.0
