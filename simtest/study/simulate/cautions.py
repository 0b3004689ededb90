"""What is doubtful about a case before anything is simulated. Every command asks here."""

from collections.abc import Iterator, Sequence

import numpy as np

from simtest.data.doubts import Caution, doubt, message_of
from simtest.data.sentences import listed, rounded
from simtest.engine.streams import Draws
from simtest.operating.interface import Truth
from simtest.scenario.cases import Case
from simtest.scenario.idle_keys import idle_key_warnings
from simtest.study.reference_points.tables import unmeasured
from simtest.study.simulate.conditioning import OperatingModel

_FAR = 100.0  # a factor between the truth and its fit
_NEAR = 0.1  # on the log scale
_LOOKED_AT, _MOST_REPLICATE_YEARS, _MOST_VALUES = 4096, 400_000, 20_000_000
_UNFISHED_REPLICATES, _UNFISHED_YEARS = 32, 200


def scenario_cautions(cases: Sequence[tuple[Case, OperatingModel | None]]) -> list[Caution]:
    """Those of all cases, and then those of some, which name their case."""
    found = [
        [] if operating is None else case_cautions(case, operating) for case, operating in cases
    ]
    return merged_cautions([case for case, _ in cases], found)


def case_cautions(case: Case, operating: OperatingModel) -> list[Caution]:
    """Those of one case."""
    return list(_of_case(case, operating))


def merged_cautions(cases: Sequence[Case], found: Sequence[list[Caution]]) -> list[Caution]:
    """As `scenario_cautions`, from what `case_cautions` gave for each case."""
    shared = set.intersection(*({message_of(caution) for caution in own} for own in found))
    cautions = [caution for caution in found[0] if message_of(caution) in shared]
    for case, own in zip(cases, found, strict=True):
        cautions += case.labelled(c for c in own if message_of(c) not in shared)
    return [*cautions, *idle_key_warnings(cases)]


def _of_case(case: Case, operating: OperatingModel) -> Iterator[Caution]:
    if case.stock is not None:
        yield from case.stock.notes
    yield from operating.fit_cautions
    yield from operating.truth.cautions
    yield from _against_the_fit(case, operating.truth)
    for name in case.indices_in_use:
        yield from operating.surveys.cautions.get(name, ())
    ended = operating.surveys.revived
    if revived := [f"{n} (last made in {ended[n]})" for n in case.indices_in_use if n in ended]:
        yield (
            f"The projection revives {listed(revived)}. If a survey will not be made again, that "
            "flatters the rules: name those that go on in projection.indices."
        )
    yield from _unused_by_all(case)
    yield from _unlike_quantities(case, operating.truth)
    yield from _unlike_times(case, operating)
    yield from unmeasured(case, operating.truth)
    yield from _unlike_indices(case)
    if case.spec.projection is not None:
        from simtest.study.simulate.information_cautions import information_cautions

        yield from information_cautions(case, case.spec.projection, operating)


def _against_the_fit(case: Case, truth: Truth) -> Iterator[Caution]:
    """Live through the stock's years, and some with no catch, and see where the truth goes."""
    if truth.assessment is None:
        return
    fitted, past = truth.assessment.spawning_biomass, truth.past_years
    room = min(_MOST_REPLICATE_YEARS, _MOST_VALUES // truth.values_per_year) // len(truth.years)
    count = min(case.spec.replicates, _LOOKED_AT, max(room, 1))
    with np.errstate(all="ignore"):
        population = truth.population(Draws(case.spec.seed, 0, count))
        spawners = np.column_stack([population.spawning_biomass(year) for year in range(past)])
        distance = np.where(fitted > 0, np.abs(np.log(spawners / fitted)), 0.0)
    distance = np.nan_to_num(distance, nan=np.inf, posinf=np.inf)
    if distance.max() > np.log(_FAR):
        row, year = np.unravel_index(np.argmax(distance), distance.shape)
        where = "" if len(spawners) == 1 else f" of replicate {row + 1:,}"
        can_refit = "refit" in type(case.spec.operating_model).model_fields
        remedy = "start them later, or `refit`" if can_refit else "or start them later"
        yield doubt(
            "implausible_stock",
            f"The truth strays over a hundredfold from its fit: the spawning biomass{where} is "
            f"{rounded(spawners[row, year])} in {truth.years[year]}, against "
            f"{rounded(fitted[year])}. If that is not meant, soften the changes under "
            f"[operating_model], {remedy}.",
        )
    elif len(truth.years) > past:
        yield from _unfished_growth(case, truth, fitted.max())
    assessment = truth.assessment
    catches = assessment.data.catch if assessment.catch is None else assessment.catch
    if case.has_real_history and not np.allclose(population.removal[:, :past], catches, rtol=1e-6):
        text = (
            'With history = "real", the past data are the real ones, but [operating_model] changes '
            "the past truth, which no longer explains them. Start its changes in the projection, "
            "with from_year; only a mean M or G can be `refit` instead."
        )
        yield doubt("implausible_stock", text) if distance[:, -1].mean() > _NEAR else text


def _unfished_growth(case: Case, truth: Truth, largest_fitted: float) -> Iterator[Caution]:
    draws = Draws(case.spec.seed, 0, _UNFISHED_REPLICATES)
    last = min(len(truth.years), truth.past_years + _UNFISHED_YEARS) - 1
    with np.errstate(all="ignore"):
        population = truth.population(draws)
        for year in range(truth.past_years, last + 1):
            population.fish(year, np.zeros(len(draws)), False, 1.0)
        grown = float(np.median(population.spawning_biomass(last)))
    if not grown < _FAR * largest_fitted:
        yield doubt(
            "implausible_stock",
            f"Left unfished, the truth would reach {rounded(grown)} by {truth.years[last]}, over a "
            "hundred times the most that the fit ever had, so yields and risks mean little. "
            "Project fewer years, or give the truth a ceiling: a known K, or growth below "
            "mortality.",
        )


def _unused_by_all(case: Case) -> Iterator[str]:
    """Keys of the stock file that an estimator passes over, and that no other model here uses."""
    if case.operating_model.model == "state_space" or not case.assumptions:
        return
    unused = [dict(case.estimators[name].unused(a)) for name, a in case.assumptions.items()]
    for key, why in unused[0].items():
        serves_truth = (key, case.operating_model.model) == ("production.shape", "pella_tomlinson")
        if all(key in own for own in unused) and not serves_truth:
            yield f"In the stock file, {key} has no effect: {why}."


def _unlike_quantities(case: Case, truth: Truth) -> Iterator[Caution]:
    true = {quantity.name: quantity for quantity in truth.quantities}
    for name, assumptions in case.assumptions.items():
        differences = [
            f"its {quantity.name.replace('_', ' ')} is {how}"
            for quantity in case.estimators[name].quantities(assumptions)
            if quantity.name in true and (how := truth.unlikeness(quantity, true[quantity.name]))
        ]
        if differences:
            yield doubt(
                "unlike_quantities",
                f"{name} is scored against a truth that means something else: "
                f"{'; '.join(differences)}. Part of that error is only a matter of definition: "
                "judge its trend, or test it on a truth of its own kind.",
            )


def _unlike_indices(case: Case) -> Iterator[str]:
    for name, assumptions in case.assumptions.items():
        main = case.estimators[name].quantities(assumptions)[0]
        counts = [n for n, index in assumptions.indices.items() if index.measures == "numbers"]
        if counts and main.is_stated and main.has_stated_ages and main.ages is None:
            yield (
                f"{name} takes {listed(counts)} to follow biomass, but the stock file says "
                '`measures = "numbers"`. That is part of its error.'
            )


def _unlike_times(case: Case, operating: OperatingModel) -> Iterator[str]:
    """An index with no time is at the time of year of each model's main quantity."""
    design, true_time = operating.surveys.design, operating.truth.default_time
    untimed = set(design.index[np.isnan(design.time)])
    for name, assumptions in case.assumptions.items():
        main = case.estimators[name].quantities(assumptions)[0]
        indices = [index for index in assumptions.indices if index in untimed]
        if indices and name not in case.code and main.time != true_time:
            yield (
                f"The stock file gives no `time` for {listed(indices)}. The truth is observed "
                f"{true_time:g} of the way through the year, but {name} assumes {main.time:g}, "
                "which is part of its error. Give each index its `time`."
            )
