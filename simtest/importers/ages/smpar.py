"""The biology that SMPAR should assume of a fitted stock.

SMPAR fishes all its ages alike, and has one M and one rate of growth. So it starts at the age at
which the fish become catchable or mature, and its rates are means by biomass over the fitted years.
"""

from dataclasses import dataclass

import numpy as np

from simtest.data.assumptions import Biology
from simtest.engine.arrays import Floats
from simtest.importers.ages.averages import JoinedStock, ratio
from simtest.importers.ages.draft import DraftSurvey
from simtest.importers.toml_text import significant

_MOST_AGES = 15  # a fit's time grows with them, and few fish are older
_UNSEEN = 0.25  # the share of an index that may be younger than SMPAR's first age
_UNSEEN_SPAWNING = 0.05
_ONE_AGE = 0.9  # an index with this share at one age is one of recruits
_LEAST_SIGMA = 0.1


@dataclass(frozen=True)
class SmparIndex:
    """How SMPAR takes an index. One that counts younger fish than it has gets no weight.

    A list is what a unit of biomass adds to the index, so that the catchability is the truth's.
    """

    selectivity: list[float] | str
    is_too_young: bool = False


def smpar_assumptions(stock: JoinedStock) -> tuple[Biology, dict[str, SmparIndex]]:
    """Its `[biology]`, and each index's keys."""
    draft = stock.draft
    weight = stock.in_season(draft.weight)
    biomass = stock.numbers() * weight
    first = _first_age(stock, biomass)
    count = min(len(draft.ages) - first, _MOST_AGES)
    older = biomass[:, first:]

    def lumped(table: Floats) -> Floats:
        totals = table[:, first:].sum(axis=0)
        return np.append(totals[: count - 1], totals[count - 1 :].sum())

    def per_biomass(per_fish: Floats, time: float, years: Floats) -> Floats:
        season = stock.season_of(time)
        numbers = stock.numbers(season) * years[:, None]
        own_weight = stock.in_season(draft.weight, season)
        parts = numbers * per_fish
        # Its ages make up for the younger fish, so that the level is right.
        return ratio(parts.sum(), parts[:, first:].sum()) * ratio(
            lumped(parts), lumped(numbers * own_weight)
        )

    mortality = np.average(stock.over_year(draft.mortality)[:, first:], weights=older)
    grown = np.column_stack([weight[1:, 1:], weight[1:, -1]]) * stock.numbers()[:-1]
    growth = np.log(grown[:, first:].sum() / older[:-1].sum())
    output = per_biomass(stock.output(), draft.spawning_time, np.ones(len(draft.years)))
    scale = float(output.max())
    shares = lumped(biomass[:1])[1:]
    recruits = older[:, 0][older[:, 0] > 0]
    biology = Biology(
        natural_mortality=significant(mortality)[0],
        growth=significant(max(growth, 0.0))[0],
        recruitment_sigma=significant(max(np.log(recruits).std(), _LEAST_SIGMA), 2)[0],
        spawning_time=draft.spawning_time,
        maturity=list(significant(output / scale, 3)),
        biomass_from_age=int(np.clip(stock.fit.biomass_from_age - draft.ages[first], 0, count - 1)),
        initial_shares=significant(shares / shares.sum(), 3),
        recruitment_age=int(draft.ages[first]),
        spawning_scale=significant(scale)[0],
    )
    indices = {}
    for survey in draft.surveys:
        observed = np.isin(draft.years, survey.year).astype(float)
        seen = per_biomass(stock.seen(survey), float(np.median(survey.time)), observed)
        if survey.measures == "spawners" and not survey.is_absolute:
            indices[survey.name] = SmparIndex("maturity")
        elif _signal(stock, survey)[:first].sum() > 2 * _UNSEEN or not seen.any():
            indices[survey.name] = SmparIndex([1.0] + [0.0] * (count - 1), is_too_young=True)
        else:
            indices[survey.name] = SmparIndex(significant(seen, 3))
    return biology, indices


def _first_age(stock: JoinedStock, biomass: Floats) -> int:
    """The position of the first age that is half selected, or that spawning or an index needs."""
    fishing = stock.fishing().sum(axis=0)
    spawned = (stock.numbers() * stock.output()).sum(axis=0).cumsum()
    options = [
        int(np.argmax(fishing >= fishing.max() / 2)),
        int(np.argmax(spawned > _UNSEEN_SPAWNING * spawned[-1])),
    ]
    signals = [_signal(stock, survey) for survey in stock.draft.surveys]
    broad = [signal for signal in signals if signal.max() < _ONE_AGE]
    options += [int(np.argmax(signal.cumsum() > _UNSEEN)) for signal in broad or signals]
    has_weight = int(np.argmax(biomass.sum(axis=0) > 0))
    return min(max(min(options), has_weight), len(fishing) - 2)


def _signal(stock: JoinedStock, survey: DraftSurvey) -> Floats:
    """Each age's share of an index."""
    numbers = stock.numbers(stock.season_of(float(np.median(survey.time))))
    seen = (numbers * stock.seen(survey))[np.isin(stock.draft.years, survey.year)].sum(axis=0)
    return ratio(seen, seen.sum())
