"""A scenario, with its sweep laid out as cases and every file that it names read."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from simtest.data.assumptions import Assumptions
from simtest.data.stock import Stock
from simtest.errors import InputError
from simtest.files.spec import key_error
from simtest.plugins.code import UserCode
from simtest.scenario.spec import ScenarioSpec


@dataclass(frozen=True)
class Case:
    """One combination of the swept values."""

    name: str
    source: Path | str  # what messages call the scenario
    swept: dict[str, Any]  # numbers and text, as they stand in the results' columns
    spec: ScenarioSpec
    stock: Stock | None
    assumptions: Mapping[str, Assumptions]  # each estimator's
    code: Mapping[str, UserCode]  # of each python or command estimator

    def error(self, key: str, problem: str) -> InputError:
        """The error for a key of this case."""
        return key_error(
            self.source, key, problem + (f" (Case {self.name}.)" if self.swept else "")
        )


@dataclass(frozen=True)
class Scenario:
    """A scenario file. `spec` is as written, before the sweep."""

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
        units = {stock.units for stock in stocks.values()}
        return {
            "file": Path(self.path).as_posix(),
            "description": self.description,
            "units": units.pop() if len(units) == 1 else "",
            "seed": self.spec.seed,
            "replicates": self.spec.replicates,
            "scenario": self.spec.model_dump(mode="json", exclude_none=True),
            "stocks": {reference: describe_stock(stock) for reference, stock in stocks.items()},
            "data_hash": data_hash(*stocks.values()),
            "code_hashes": code,
        }


def describe_stock(stock: Stock) -> dict[str, Any]:
    """A stock's name and assumptions, for a record."""
    assumptions = stock.assumptions.model_dump(mode="json", exclude_none=True, exclude={"unfilled"})
    return {"name": stock.name, "units": stock.units, **assumptions}


def data_hash(*stocks: Stock) -> str:
    """A hash of the numbers that were read, whatever the form of the files that held them."""
    digest = hashlib.sha256()
    for stock in stocks:
        data, design = stock.data, stock.data.design
        covariates = [data.covariates[name] for name in sorted(data.covariates)]
        tables = (data.years, data.catch, *covariates, design.year, design.time, design.sigma)
        # Twelve digits: the last bit of a logarithm can differ between machines.
        for table in (*tables, np.exp(data.log_values)):
            digest.update(",".join(f"{value:.12g}" for value in np.ravel(table)).encode())
        digest.update("\n".join(design.index).encode())
    return digest.hexdigest()
