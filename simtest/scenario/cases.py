"""A scenario, with its sweep laid out as cases and every file that it names read."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from simtest.data.assumptions import Assumptions
from simtest.data.doubts import Caution, prefixed
from simtest.data.stock import Stock
from simtest.dynamics.equilibrium.points import parse_point
from simtest.egg_survey.simulation.spec import EggEstimatorSpec, EggSurveyModel
from simtest.errors import InputError
from simtest.estimators.spec import EstimatorSpec
from simtest.files.spec import key_error
from simtest.operating.observation.spec import IndexObservation
from simtest.operating.spec import OperatingSpec
from simtest.plugins.code import UserCode
from simtest.policies.plain import PlainPolicy
from simtest.policies.spec import PolicySpec
from simtest.scenario.projection import TRUTH, Projection
from simtest.scenario.spec import ScenarioSpec
from simtest.scenario.timetable import Timetable, timetable_of


@dataclass(frozen=True)
class Case:
    """One combination of the swept values."""

    name: str
    source: Path | str  # what messages call the scenario
    swept: dict[str, Any]  # numbers and text, as they stand in the results' columns
    spec: ScenarioSpec
    stock: Stock | None
    assumptions: Mapping[str, Assumptions] = field(default_factory=dict)  # each estimator's
    code: Mapping[str, UserCode] = field(default_factory=dict)  # of users' estimators and rules
    files: Mapping[str, bytes] = field(default_factory=dict)  # that the truth is built from
    is_for_advice: bool = False  # if so, nothing is simulated

    @property
    def egg_survey(self) -> EggSurveyModel | None:
        """The truth, if the case simulates an egg survey and not a population over years."""
        model = self.spec.operating_model
        return model if isinstance(model, EggSurveyModel) else None

    @property
    def egg_estimators(self) -> dict[str, EggEstimatorSpec]:
        return {n: e for n, e in self.spec.estimators.items() if isinstance(e, EggEstimatorSpec)}

    @property
    def operating_model(self) -> OperatingSpec:
        """The truth of a case that is no egg survey."""
        assert isinstance(self.spec.operating_model, OperatingSpec)
        return self.spec.operating_model

    @property
    def projection(self) -> Projection:
        """That of a case that has policies."""
        assert self.spec.projection is not None
        return self.spec.projection

    @property
    def estimators(self) -> dict[str, EstimatorSpec]:
        """The estimators of a population over years."""
        return {n: e for n, e in self.spec.estimators.items() if isinstance(e, EstimatorSpec)}

    @property
    def plain_policies(self) -> dict[str, PlainPolicy]:
        """The policies that name no `rule`: the slope rules and the constants."""
        return {n: p for n, p in self.spec.policies.items() if isinstance(p, PlainPolicy)}

    @property
    def indices(self) -> dict[str, IndexObservation]:
        """Every index, with its faults."""
        return self.spec.observation.of_each_index(self.stock)

    @property
    def years(self) -> range:
        """The stock's years and then the projection's; with no stock they count from 1."""
        future = self.spec.projection.years if self.spec.projection else 0
        if self.stock is None:
            return range(1, future + 1)
        return range(int(self.stock.data.years[0]), int(self.stock.data.years[-1]) + future + 1)

    @property
    def has_real_history(self) -> bool:
        return self.spec.projection is not None and self.spec.projection.history == "real"

    def source_of(self, policy: PolicySpec) -> str:
        """What informs a policy: the truth, or the name of an estimator or an index."""
        return policy.own_index or policy.informed_by or self.projection.informed_by

    def is_informed(self, policy: PolicySpec) -> bool:
        """Whether its quotas rest on the spawning biomass that its source gives."""
        is_lifted = policy.limits is not None and policy.limits_lifted_below is not None
        return policy.build().reads_biomass or (is_lifted and policy.own_index is None)

    def can_fail(self, policy: PolicySpec) -> bool:
        """Whether its source or its own code may give nothing."""
        return self.source_of(policy) != TRUTH or bool(policy.code_name)

    def indices_behind(self, policy: PolicySpec) -> list[str]:
        """Those that its rule or its source can see."""
        source = self.source_of(policy)
        if policy.own_index is None and policy.build().reads_data:
            return list(self.indices)
        if source in self.estimators:
            return self.estimators[source].indices or list(self.indices)
        return [] if source == TRUTH else [source]

    def timetable(self, policy: PolicySpec) -> Timetable:
        """When a policy decides, and how late its data are."""
        by_truth = 0
        if policy.own_index is None:
            by_truth = self.projection.first_years_by_truth(
                has_data=self.stock is not None,
                by_estimator=self.source_of(policy) in self.estimators,
            )
        return timetable_of(policy, self.projection, self.indices_behind(policy), by_truth)

    def lacks(self, estimator: str, point: str) -> str | None:
        """Why an estimator can have no reference point of this name."""
        parsed = parse_point(point)
        assert parsed is not None
        return self.estimators[estimator].lacks(parsed, self.assumptions[estimator])

    @property
    def informed_policies(self) -> list[str]:
        """The policies whose quotas rest on the spawning biomass that their sources give."""
        return [name for name, policy in self.spec.policies.items() if self.is_informed(policy)]

    @property
    def steered_policies(self) -> dict[str, PolicySpec]:
        """Those, and the rules on an index: all but the constants."""
        return {n: p for n, p in self.spec.policies.items() if p.own_index or self.is_informed(p)}

    @property
    def policies_read_catches(self) -> bool:
        """Whether any rule looks at the reported catches itself, or starts from the last."""
        return any(
            policy.reads_catches or (policy.starts_from_catch and self.source_of(policy) != TRUTH)
            for policy in self.spec.policies.values()
        )

    @property
    def reads_ages(self) -> bool:
        """Whether any estimator or rule looks at age compositions."""
        by_rules = any(policy.build().reads_ages for policy in self.spec.policies.values())
        return by_rules or any(spec.reads_ages for spec in self.estimators.values())

    @property
    def indices_in_use(self) -> list[str]:
        """Those that an estimator fits, or that set a quota."""
        used = {n for a in self.assumptions.values() for n, i in a.indices.items() if i.weight > 0}
        for policy in self.steered_policies.values():
            if policy.build().reads_data or self.source_of(policy) not in self.estimators:
                used.update(self.indices_behind(policy))
        return [name for name in self.indices if name in used]

    def labelled(self, cautions: Iterable[Caution]) -> list[Caution]:
        """The cautions, each naming this case if there is a sweep."""
        return [prefixed(f"Case {self.name}: " if self.swept else "", c) for c in cautions]

    def refuse(self, problems: Iterable[tuple[str, str]]) -> None:
        """Raise one InputError that lists every problem, if there is any."""
        if errors := [str(self.error(key, problem)) for key, problem in problems]:
            raise InputError("\n".join(errors))

    def error(self, key: str, problem: str) -> InputError:
        """The error for a key of this case."""
        return key_error(
            self.source, key, problem + (f" (Case {self.name}.)" if self.swept else "")
        )


@dataclass(frozen=True)
class Scenario:
    """A scenario file. `spec` is that of its first case, and holds the whole sweep."""

    name: str
    path: Path | str
    spec: ScenarioSpec
    cases: tuple[Case, ...]

    @property
    def description(self) -> str:
        return self.spec.description

    def provenance(self) -> dict[str, Any]:
        """What it takes to repeat the run, and to tell whether its inputs have changed."""
        stocks = {case.spec.stock: case.stock for case in self.cases if case.stock is not None}
        code = {
            f"{name}/{file}": hashlib.sha256(source).hexdigest()
            for case in self.cases
            for name, user_code in case.code.items()
            for file, source in user_code.files.items()
        }
        truths = {name: text for case in self.cases for name, text in case.files.items()}
        units = {stock.units for stock in stocks.values()}
        return {
            "file": Path(self.path).as_posix(),
            "description": self.description,
            "units": units.pop() if len(units) == 1 else "",
            **spawning_unit(*stocks.values()),
            "seed": self.spec.seed,
            "replicates": self.spec.replicates,
            "scenario": self.spec.model_dump(mode="json", exclude_none=True),
            "stocks": {reference: describe_stock(stock) for reference, stock in stocks.items()},
            "data_hash": data_hash(*stocks.values(), files=truths.values()),
            "code_hashes": code,
        }


def describe_stock(stock: Stock) -> dict[str, Any]:
    """A stock's name and assumptions, for a record."""
    assumptions = stock.assumptions.model_dump(mode="json", exclude_none=True, exclude={"unfilled"})
    return {"name": stock.name, "units": stock.units, **assumptions}


def spawning_unit(*stocks: Stock) -> dict[str, str]:
    """A record's key for it, if any stock has a unit of spawning biomass of its own."""
    own = [stock.truth.spawning_unit if stock.truth else None for stock in stocks]
    units = {unit or stock.units for unit, stock in zip(own, stocks, strict=True)}
    return {"spawning_unit": " or ".join(sorted(units))} if any(own) else {}


def data_hash(*stocks: Stock, files: Iterable[bytes] = ()) -> str:
    """A hash of the numbers that were read, whatever the form of the files that held them."""
    digest = hashlib.sha256()
    for stock in stocks:
        data, design = stock.data, stock.data.design
        covariates = [data.covariates[name] for name in sorted(data.covariates)]
        tables = (data.years, data.catch, *covariates, design.year, design.time, design.sigma)
        for table in (*tables, np.exp(data.log_values)):
            digest.update(_as_text(table).encode())
        digest.update("\n".join(design.index).encode())
        for part in _parts_by_age(stock):
            digest.update(_as_text(part).encode())
    for contents in files:
        digest.update(contents)
    return digest.hexdigest()


def _parts_by_age(stock: Stock) -> Iterator[object]:
    if len(stock.data.fleet_catch) > 1:
        for fleet in stock.data.fleet_catch.items():
            yield from fleet
    for source, own in stock.data.compositions.items():
        yield from (source, own.years, own.ages, own.counts)
    if stock.truth is not None:
        yield from stock.truth.contents()


def _as_text(value: object) -> str:
    if not isinstance(value, np.ndarray | float):
        return repr(value)
    # Twelve digits: the last bit of a logarithm can differ between machines.
    numbers, places = np.unique(np.ravel(value), return_inverse=True)
    return ",".join(np.array([f"{number:.12g}" for number in numbers], dtype=object)[places])
