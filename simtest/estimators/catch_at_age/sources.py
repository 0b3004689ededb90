"""The fleets and indices as this model sees them, and what is wrong with their keys."""

from collections.abc import Collection
from typing import NamedTuple, get_args

import numpy as np

from simtest.data.ages.spec import AtAge, EstimatedSelectivity, FleetSpec, SourceSpec
from simtest.data.ages.values import AgeCurve, ByAge, by_year_and_age, wrong_length
from simtest.data.assumptions import Assumptions, IndexSpec
from simtest.data.data_sets import DataSets
from simtest.engine.arrays import Floats, Ints
from simtest.files.spec import Problems, did_you_mean

_KINDS = '"logistic", "dome", "by_age"'
_ALL_SPAWNERS = (
    "an index of spawners sees the whole spawning biomass. Leave this key out, or let the index "
    'have measures = "biomass".'
)


class FishSource(NamedTuple):
    """A fleet or an index."""

    name: str
    is_fleet: bool
    keys: SourceSpec
    kind: str | None  # of the curve that is estimated
    values: ByAge  # or else its given selectivity
    composition_weight: float

    @property
    def section(self) -> str:
        return f"{'fleets' if self.is_fleet else 'indices'}.{self.name}"

    @property
    def is_of_spawners(self) -> bool:
        return isinstance(self.keys, IndexSpec) and self.keys.measures == "spawners"

    def seen(self, ages: Ints) -> Floats:
        """1 for each age that it catches, and 0 for the others."""
        first, last = self.keys.ages or ages[[0, -1]]
        return np.asarray((ages >= first) & (ages <= last), dtype=float)

    def given(self, years: Ints, ages: Ints) -> Floats:
        """What is not estimated of its selectivity, [year, age]."""
        return by_year_and_age(self.values, years, len(ages)) * self.seen(ages)


def sources_of(assumptions: Assumptions) -> list[FishSource]:
    """The fleets in their order, and then the indices by name."""
    found, weights = [], assumptions.composition_weights
    sections: dict[str, FleetSpec | IndexSpec] = dict(assumptions.fleets or {})
    for name, keys in (sections | dict(sorted(assumptions.indices.items()))).items():
        weight = weights[name]
        chosen: object = keys.selectivity
        if isinstance(keys, IndexSpec):
            chosen, weight = _index_selectivity(assumptions, name), weight * (keys.weight > 0)
        kind, values = (chosen, 1.0) if isinstance(chosen, str) else (None, chosen)
        given: ByAge = 1.0 if values is None else values  # type: ignore[assignment]
        found.append(FishSource(name, not isinstance(keys, IndexSpec), keys, kind, given, weight))
    return found


def _index_selectivity(assumptions: Assumptions, name: str) -> str | ByAge | None:
    """None if the stock file does not say."""
    at_age, index = assumptions.at_age, assumptions.indices[name]
    assert at_age is not None
    stated = at_age.selectivity.get(name)
    if stated is not None:
        return list(stated.at(at_age.ages).tolist()) if isinstance(stated, AgeCurve) else stated
    if index.selectivity in get_args(EstimatedSelectivity):
        return str(index.selectivity)
    if index.measures == "spawners":
        return 1.0
    if index.selectivity == "maturity":
        return at_age.maturity
    if index.selectivity is None or assumptions.biology is not None:
        return None
    numbers = [entry for entry in index.selectivity if not isinstance(entry, str)]
    return numbers if len(numbers) == len(index.selectivity) else None


def stock_problems(assumptions: Assumptions, data: DataSets) -> Problems:
    """Keys of the stock file that the model needs, or that do not fit together."""
    at_age = assumptions.at_age
    assert at_age is not None
    yield from _biology_problems(at_age, data.years)
    for name in at_age.selectivity.keys() - assumptions.indices.keys():
        hint = did_you_mean(name, assumptions.indices)
        yield f"at_age.selectivity.{name}", f"there is no such index.{hint}"
    for name, index in assumptions.indices.items():
        if _index_selectivity(assumptions, name) is None:
            key = f"indices.{name}.selectivity"
            if index.selectivity is not None or assumptions.biology is not None:
                key = f"at_age.selectivity.{name}"
            yield key, f"catch_at_age needs this key: {_KINDS}, or a number for each of its ages."
        if index.weight > 0 and np.isnan(data.design.sigma[data.design.index == name]).any():
            problem = "catch_at_age needs a CV for each observation. Give them in the table"
            yield f"indices.{name}.cv", f"{problem}, or one for all here."
    for source in sources_of(assumptions):
        for key, problem in source_problems(source, at_age.ages, data.years):
            is_apart = key == "selectivity" and source.name in at_age.selectivity
            yield f"at_age.{key}.{source.name}" if is_apart else f"{source.section}.{key}", problem


def _biology_problems(at_age: AtAge, years: Ints) -> Problems:
    ages, recruitment = at_age.ages, at_age.recruitment
    if recruitment.model == "beverton_holt" and recruitment.steepness is None:
        yield "at_age.recruitment.steepness", "Beverton and Holt's curve needs this key."
    if recruitment.model == "mean" and recruitment.steepness is not None:
        yield "at_age.recruitment.steepness", 'belongs to model = "beverton_holt". Set that too.'
    if at_age.mean_f_ages and not _is_range(at_age.mean_f_ages, ages):
        yield "at_age.mean_f_ages", _not_a_range(ages)
    natural, weight, maturity = (
        by_year_and_age(values, years, len(ages))
        for values in (at_age.natural_mortality, at_age.weight, at_age.maturity)
    )
    if at_age.plus_group and not natural[:, -1].all():
        yield "at_age.natural_mortality", "is 0 in the plus group, which would then grow for ever."
    if not (has_spawners := (weight * maturity).any(axis=1)).all():
        yield "at_age.maturity", f"leaves no spawning biomass in {years[~has_spawners][0]}."


def source_problems(source: FishSource, ages: Ints, years: Ints) -> Problems:
    """Each key is counted from the source's own section."""
    keys = source.keys
    if isinstance(source.values, list) and len(source.values) != len(ages):
        yield "selectivity", wrong_length(source.values, ages)
    elif keys.ages and not _is_range(keys.ages, ages):
        yield "ages", _not_a_range(ages)
    elif not source.given(years, ages).any():
        yield "selectivity", "is 0 at every age, so no fish would be caught."
    if keys.flat_from is not None and keys.flat_from not in ages:
        yield "flat_from", f"should be an age from {ages[0]} to {ages[-1]}."
    if keys.blocks and not (np.diff(keys.blocks) > 0).all():
        yield "blocks", "should be years in rising order."
    if source.is_of_spawners:
        if source.kind is not None or source.values != 1.0:
            yield "selectivity", _ALL_SPAWNERS
        if keys.ages and not source.seen(ages).all():
            yield "ages", _ALL_SPAWNERS


def unsampled(assumptions: Assumptions, sampled: Collection[str]) -> list[FishSource]:
    """The sources whose selectivity is to be estimated, and that have no ages to tell it."""
    return [
        source
        for source in sources_of(assumptions)
        if source.kind is not None
        and (source.is_fleet or assumptions.indices[source.name].weight > 0)
        and (source.name not in sampled or source.composition_weight == 0)
    ]


def idle_source_keys(source: FishSource) -> Problems:
    """Its keys that change nothing."""
    if source.keys.flat_from is not None and source.kind != "by_age":
        yield "flat_from", 'its selectivity is not "by_age"'
    if source.keys.blocks and source.kind is None:
        yield "blocks", "its selectivity is given, and not estimated"


def _is_range(pair: list[int], ages: Ints) -> bool:
    return bool(ages[0] <= pair[0] <= pair[1] <= ages[-1])


def _not_a_range(ages: Ints) -> str:
    return f"should be a first and a last age from {ages[0]} to {ages[-1]}."
