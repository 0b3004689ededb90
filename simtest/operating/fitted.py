"""What the truths that start from a fit to the stock's real data share."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from simtest.data.doubts import Caution
from simtest.data.quantities import BIOMASS, SPAWNING_BIOMASS
from simtest.data.stock import Stock
from simtest.dynamics.states import States
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws
from simtest.files.spec import FishingMortality, Problems
from simtest.operating.interface import Assessment
from simtest.operating.recruitment.spec import Recruitment
from simtest.operating.spec import Conditions, OperatingSpec, year_problems


class ChangedModel(OperatingSpec):
    """A truth that starts from the stock's own history, and changes from `from_year` on."""

    needs_stock: ClassVar[bool] = True

    from_year: int | None = None
    """The first year to which the changes apply; by default the stock's first."""
    fishing_mortality: (
        FishingMortality
        | Annotated[list[FishingMortality], Field(min_length=1)]
        | Literal["fitted"]
    ) = "fitted"
    """F in the stock's own years from `from_year` on: a number, or a list that repeats."""

    def check(self, stock: Stock | None, years: range) -> Problems:
        assert stock is not None
        yield from year_problems("from_year", self.from_year, years)
        changes_future = (self.from_year or years[0]) > stock.data.years[-1]
        if changes_future and self.fishing_mortality != "fitted":
            problem = "from_year is in the projection, where the policies set the fishing."
            yield "fishing_mortality", problem

    def idle_keys(self, stock: Stock | None, years: range, future: Recruitment | None) -> Problems:
        assert stock is not None
        # A stated default counts: a multiplier of 1 is the control of a set of scenarios.
        changes = self.model_fields_set - {"model", "from_year"} - self.timeless_keys()
        if self.from_year is not None and not changes:
            yield "from_year", "the section changes nothing from then on"
        changed_years = stock.data.years[-1] - (self.from_year or years[0]) + 1
        yield from unused_entries("fishing_mortality", self.fishing_mortality, changed_years)

    def timeless_keys(self) -> set[str]:
        """The keys to which `from_year` does not apply."""
        return set()

    def first_changed(self, years: Ints) -> int:
        """The position of the first year to which the scenario's changes apply."""
        return 0 if self.from_year is None else int(self.from_year - years[0])


class FittedModel(ChangedModel):
    """A truth that starts from the stock's best fit by one of the built-in estimators."""

    uncertainty: bool = False
    """Draw each replicate's parameters from the uncertainty of the fit."""

    def check(self, stock: Stock | None, years: range) -> Problems:
        yield from super().check(stock, years)
        assert stock is not None
        yield from unfittable(stock, self.model)

    @property
    def self_test(self) -> str:
        return self.model

    def timeless_keys(self) -> set[str]:
        return {"uncertainty", "refit", "shape"}

    def changed_fishing(self, years: Ints, fitted: Floats) -> Floats:
        """The fitted F [replicate, year], with the scenario's from its `from_year` on."""
        fishing, first = fitted.copy(), self.first_changed(years)
        if self.fishing_mortality != "fitted":
            fishing[:, first:] = repeating(self.fishing_mortality, fishing.shape[1] - first)
        return fishing


@dataclass(frozen=True)
class FittedStock:
    """The fit to the real data from which a truth is built."""

    stock: Stock
    names: list[str]
    best: Floats
    drawn: Floats | None  # [draw, parameter], if truths are drawn from the fit's uncertainty
    assessment: Assessment
    cautions: tuple[Caution, ...] = ()
    fixed: Mapping[str, float] = field(default_factory=dict)  # the parameters not in `names`
    states: States | None = None  # if the model has any: at the best fit, or at each of `drawn`

    def parameters(self, draws: Draws | None) -> dict[str, Floats]:
        """Each parameter's true value: one for all replicates, or one drawn for each of `draws`."""
        values = self.best[None]
        if self.drawn is not None and draws is not None:
            values = self.drawn[np.arange(draws.start, draws.stop) % len(self.drawn)]
        fixed = {name: np.full(len(values), value) for name, value in self.fixed.items()}
        return fixed | dict(zip(self.names, values.T, strict=True))

    def log_catchability(self, index: str, parameters: Mapping[str, Floats]) -> Floats:
        """ln q as a column."""
        fixed = self.stock.assumptions.indices[index].fixed_catchability
        return np.reshape(parameters[f"ln_q_{index}"] if fixed is None else np.log(fixed), (-1, 1))

    @property
    def mean_spawning_biomass(self) -> float:
        return float(self.assessment.spawning_biomass.mean())


def fit_stock(
    model: FittedModel, stock: Stock, conditions: Conditions, **keys: object
) -> FittedStock:
    """Fit the estimator that has the operating model's name, with these further keys."""
    fit = conditions.fit(stock, {"model": model.model, **keys})
    found = fit.estimates.quantities
    spawning = found.get(SPAWNING_BIOMASS.name) or found[BIOMASS.name]
    predicted = fit.estimates.log_predicted[0]
    assessment = Assessment(
        stock.data, predicted, spawning.estimate[0], fitted_sigmas=fit.fitted_sigmas
    )
    best = FittedStock(stock, fit.names, fit.parameters, None, assessment, fixed=fit.fixed)
    if not model.uncertainty:
        return replace(best, states=fit.states_at(fit.parameters[None]))
    from simtest.operating.uncertainty import draw_parameters  # SciPy is slow to import

    sampled, cautions = draw_parameters(fit.weighted, conditions)
    drawn = np.tile(fit.parameters, (len(sampled), 1))
    drawn[:, np.isin(fit.names, fit.weighted.names)] = sampled
    return replace(best, drawn=drawn, cautions=cautions, states=fit.states_at(drawn))


def unfittable(stock: Stock, model: str) -> Problems:
    """A stock that gives a truth nothing to be fitted to."""
    if not (stock.has_real_data and len(stock.data.design)):
        yield "model", f"{stock.path} has no real index to which {model} could be fitted."


def unused_entries(key: str, values: object, years: int) -> Problems:
    """A list that is longer than the years to which it applies."""
    if isinstance(values, list) and len(values) > years:
        yield f"{key}[{years + 1}]", f"there are only {years} years to change"


def covariates_through(stock: Stock, years: Ints, draws: Draws) -> dict[str, Floats]:
    """The stock's covariates; each future year takes all those of a past year, drawn at random."""
    past = len(stock.data.years)
    if len(years) == past or not stock.data.covariates:
        return dict(stock.data.covariates)
    picks = np.tile(np.arange(len(years)), (len(draws), 1))
    picks[:, past:] = draws.uniform("covariates", int(years[past]), len(years) - past) * past
    return {name: values[0, picks] for name, values in stock.data.covariates.items()}


def repeating(values: float | list[float], count: int) -> Floats:
    """A number, or a list over and over, for `count` years."""
    return np.resize(np.asarray(values, dtype=float), count)
