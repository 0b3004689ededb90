"""The keys of a stock file."""

from typing import Annotated, Literal

from pydantic import Field

from simtest.data.assumptions import (
    Biology,
    Curve,
    EstimatedEntry,
    IndexSpec,
)
from simtest.data.doubts import DoubtCode
from simtest.data.priors import ProductionAssumptions
from simtest.files.spec import NonNegative, Positive, Spec
from simtest.stock_files.ages.spec import AtAgeSection, FleetSection, TruthSection


class IndexSection(IndexSpec):
    """An index in a stock file: also how its numbers are got from the table."""

    zeros: Positive | Literal["missing"] | None = None
    """What a 0 stands for: "missing", or a floor in the index's unit. If left out, 0 is refused."""
    se: Literal["log", "absolute"] | None = None
    """Whether the standard errors are of the "log" index or "absolute"; unused if left out."""
    combine: Annotated[list[str], Field(min_length=2)] | None = None
    """Two or more indices of the tables, whose mean weighted by 1 / CV^2 this index is."""


class GrowthFromWeights(Spec):
    """In place of a number for `growth`: a table to estimate it from."""

    weight_at_age: str
    """The path of a table of weights by age in years, from the stock file's folder."""
    sheet: str | None = None
    """The sheet that holds the weights, if they are in a workbook."""


class BiologySection(Biology):
    """The biology in a stock file."""

    growth: NonNegative | GrowthFromWeights  # type: ignore[assignment]
    """G, the rate of growth in weight, per year; or a table of weights to estimate it from."""


class StockSpec(Spec):
    """A stock file."""

    name: str | None = None
    """The stock's name in results and reports; by default the file's."""
    units: str = ""
    """The unit of the catch, and so of biomass, such as "t". Nothing is converted."""
    data: str | None = None
    """The path of the wide table, with a row for each year, from this file's folder."""
    sheet: str | None = None
    """The sheet of `data`, if it is a workbook; by default the one with the best header."""
    observations: str | None = None
    """The path of a long table, with a row for each observation, from this file's folder."""
    observations_sheet: str | None = None
    """The sheet of `observations`, if it is a workbook; by default the one with the best header."""
    compositions: str | None = None
    """The path of a long table of age compositions: source, year, age and count."""
    decimal: Literal[".", ","] | None = None
    """The tables' decimal mark, which settles numbers such as 1,234; by default found from them."""
    first_year: int | None = None
    """The year in which fits and truths begin; earlier catches and observations are left out."""
    estimator: str = "smpar"
    """The model that `simtest fit` uses unless it is given another."""
    accept: list[DoubtCode] = []
    """The codes of the doubts that `simtest fit --strict` lets pass."""
    biology: BiologySection | None = None
    """The fish's biology, which SMPAR needs and production models do not."""
    production: ProductionAssumptions | None = None
    """What every production model assumes."""
    at_age: AtAgeSection | None = None
    """The biology that a model of numbers at age assumes."""
    fleets: dict[str, FleetSection] = {}
    """The fleets, by name. Each of several has a column catch_NAME."""
    truth: TruthSection | None = None
    """A population of numbers at age: a fitted assessment, or stated parameters."""
    curves: dict[str, Curve] = {}
    """Logistic curves of a covariate, by name, for entries of `maturity` or a selectivity."""
    estimated: dict[str, EstimatedEntry] = {}
    """Entries of a selectivity that are estimated, by name; indices that name one share it."""
    indices: dict[str, IndexSection] = {}
    """The indices of abundance that are used, each under its name in the tables."""
