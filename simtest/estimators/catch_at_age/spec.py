"""The catch-at-age estimator's keys."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from simtest.data.ages.spec import (
    AssumedSteepness,
    AtAge,
    InitialNumbers,
    MortalitySigma,
    StatedSelectivity,
)
from simtest.data.ages.values import AgeCurve, wrong_length
from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.quantities import Quantity, numbers_at_age_quantities
from simtest.dynamics.equilibrium.points import Point, lacking_without_curve
from simtest.errors import InputError
from simtest.estimators.catch_at_age.sources import (
    idle_source_keys,
    source_problems,
    sources_of,
    stock_problems,
    unsampled,
)
from simtest.estimators.interface import ParametricEstimator
from simtest.estimators.spec import BuiltInSpec, Context
from simtest.files.spec import Fraction, NonNegative, Positive, Problems, Rate, did_you_mean

_BIOLOGY_KEYS = ("natural_mortality", "natural_mortality_sigma", "maturity", "initial_numbers")
_GIVE_VALUES = "Give it a value for each age instead"


class CatchAtAgeSpec(BuiltInSpec):
    """A statistical catch-at-age model. Its keys replace those of the stock file."""

    reads_ages: ClassVar[bool] = True

    model: Literal["catch_at_age"]
    """Numbers at age, fitted to catches, indices and age compositions."""
    natural_mortality: Annotated[float, Field(gt=0, le=20)] | list[Rate] | None = None
    """M per year, or a list by age, in place of the stock's."""
    natural_mortality_sigma: MortalitySigma | None = None
    """Above 0, a factor on M is estimated, with a prior of median 1 and this log sigma."""
    maturity: list[Fraction] | None = None
    """The share that is mature at each age, in place of the stock's."""
    steepness: AssumedSteepness | None = None
    """That of a Beverton-Holt curve, in place of the stock's recruitment: a number or a prior."""
    recruitment_sigma: Positive | None = None
    """The standard deviation of log recruitment, in place of the stock's."""
    initial_numbers: InitialNumbers | None = None
    """What is assumed of the first year's numbers, in place of the stock's."""
    catch_cv: Positive | None = None
    """The CV of every fleet's catches, in place of the stock's."""
    selectivity: dict[str, StatedSelectivity] = {}
    """For each fleet or index: the kind of curve to estimate, a list by age, or a given curve."""
    blocks: dict[str, list[int]] = {}
    """For each fleet or index, the years in which a new selectivity starts."""
    composition_weights: dict[str, NonNegative] = {}
    """For each fleet or index, a factor on the sizes of its age samples."""

    def override_problems(self, base: Assumptions) -> Problems:
        yield from super().override_problems(base)
        if base.at_age is None:
            return
        known, ages = [*(base.fleets or {}), *self._seen(base)], base.at_age.ages
        for key in ("selectivity", "blocks", "composition_weights"):
            for name in getattr(self, key).keys() - known:
                hint = did_you_mean(name, known)
                yield key, f"'{name}' is not one of its fleets or indices.{hint}"
        for key in ("natural_mortality", "maturity"):
            if isinstance(values := getattr(self, key), list) and len(values) != len(ages):
                yield key, wrong_length(values, ages)

    def assumed(self, base: Assumptions) -> Assumptions:
        seen = super().assumed(base)
        if base.at_age is None:
            return seen
        fleets = {}
        for name, fleet in (base.fleets or {}).items():
            chosen = self.selectivity.get(name, fleet.selectivity)
            if isinstance(chosen, AgeCurve):
                chosen = chosen.at(base.at_age.ages).tolist()
            own = {"selectivity": chosen, "cv": self.catch_cv or fleet.cv}
            fleets[name] = fleet.model_copy(update=own | self._own_blocks(name))
        indices = {n: i.model_copy(update=self._own_blocks(n)) for n, i in seen.indices.items()}
        at_age = self._at_age(base.at_age, base.indices.keys() - indices.keys(), fleets)
        seen = seen.model_copy(update={"at_age": at_age, "fleets": fleets, "indices": indices})
        return seen.with_composition_weights(self.composition_weights)

    def _own_blocks(self, name: str) -> dict[str, object]:
        return {"blocks": self.blocks[name]} if name in self.blocks else {}

    def _at_age(self, base: AtAge, unseen: Collection[str], fleets: Collection[str]) -> AtAge:
        curve: dict[str, object] = {"sigma": self.recruitment_sigma or base.recruitment.sigma}
        if self.steepness is not None:
            curve |= {"model": "beverton_holt", "steepness": self.steepness}
        changes = {key: value for key in _BIOLOGY_KEYS if (value := getattr(self, key)) is not None}
        changes["recruitment"] = base.recruitment.model_copy(update=curve)
        changes["selectivity"] = {n: s for n, s in base.selectivity.items() if n not in unseen} | {
            name: chosen for name, chosen in self.selectivity.items() if name not in fleets
        }
        return base.model_copy(update=changes)

    def check(self, assumptions: Assumptions, data: DataSets | None, source: Path) -> Problems:
        if data is None:
            yield "", "catch_at_age needs a stock's [at_age]; this operating model has no ages."
            return
        if assumptions.at_age is None:
            needed = [name for name, key in AtAge.model_fields.items() if key.is_required()]
            problem = f"catch_at_age needs this section, with {', '.join(needed)}."
            raise InputError(f"{source}: at_age: {problem}")
        own = [
            (f"{key}.{one.name}", problem)
            for one in sources_of(assumptions)
            for key, problem in source_problems(one, assumptions.at_age.ages, data.years)
            if one.name in getattr(self, key, ())
        ]
        for name, starts in self.blocks.items():
            if starts and min(starts) <= data.years[0]:
                own.append(
                    (f"blocks.{name}", f"each should be after the first year, {data.years[0]}.")
                )
        yield from own
        if not own and (problems := list(stock_problems(assumptions, data))):
            raise InputError("\n".join(f"{source}: {key}: {text}" for key, text in problems))

    def age_problems(self, assumptions: Assumptions, sampled: Collection[str] | None) -> Problems:
        if sampled is None and len(assumptions.fleets or ()) > 1:
            yield "model", "catch_at_age needs each fleet's catch, which this truth does not have."
        for source in unsampled(assumptions, sampled or ()):
            why = f"{source.name} has none"
            if sampled is None:
                why = "this truth has no numbers at age to draw them from"
            elif source.name in sampled:
                why = f"those of {source.name} have a weight of 0"
            problem = f'"{source.kind}" is estimated from age compositions, and {why}.'
            yield f"selectivity.{source.name}", f"{problem} {_GIVE_VALUES}."

    def idle_keys(self, assumptions: Assumptions) -> Problems:
        yield from super().idle_keys(assumptions)
        for source in sources_of(assumptions):
            if source.name in self.blocks and (why := dict(idle_source_keys(source)).get("blocks")):
                yield f"blocks.{source.name}", why

    def unused(self, assumptions: Assumptions) -> Problems:
        for source in sources_of(assumptions):
            yield from ((f"{source.section}.{key}", why) for key, why in idle_source_keys(source))
        for name, index in assumptions.indices.items():
            # With a [biology], an index's own list is SMPAR's.
            is_listed = isinstance(index.selectivity, list) and assumptions.biology is None
            if index.measures == "spawners" and is_listed:
                yield f"indices.{name}.selectivity", "it sees the whole spawning biomass"

    def quantities(self, assumptions: Assumptions) -> tuple[Quantity, ...]:
        assert assumptions.at_age is not None
        return numbers_at_age_quantities(assumptions.at_age)

    def lacks(self, point: Point, assumptions: Assumptions) -> str | None:
        assert assumptions.at_age is not None
        is_flat = assumptions.at_age.recruitment.model == "mean"
        return lacking_without_curve(point) if is_flat else None

    def build(self, assumptions: Assumptions, context: Context) -> ParametricEstimator:
        from simtest.estimators.catch_at_age.estimator import CatchAtAge

        return CatchAtAge(assumptions, context.default_time)

    @property
    def forecasts(self) -> bool:
        return True

    @property
    def cost(self) -> int:
        return 4
