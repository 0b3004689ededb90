"""The catch-at-age model as an estimator."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from simtest.data.ages.fitted import EstimatedStock
from simtest.data.assumptions import Assumptions
from simtest.data.data_sets import DataSets
from simtest.data.doubts import Caution
from simtest.data.estimates import Estimates, Series
from simtest.data.priors import LognormalPrior
from simtest.dynamics.equilibrium.points import Equilibrium
from simtest.dynamics.forecast.outlook import Outlook
from simtest.engine.arrays import Bools, Floats
from simtest.engine.newton import FINISHED, STALLED
from simtest.engine.streams import Draws
from simtest.estimators.catch_at_age import doubts, fitted, tables
from simtest.estimators.catch_at_age.layout import AgeLayout
from simtest.estimators.catch_at_age.model import AgeProblem
from simtest.estimators.catch_at_age.report import BIOMASS, FISHING
from simtest.estimators.catch_at_age.search import SCALES, optima, search, starting_values
from simtest.estimators.catch_at_age.sources import unsampled
from simtest.estimators.interface import Ending, Hold, ParametricEstimator, Remedy
from simtest.estimators.limits import LARGEST_LOG_ERROR
from simtest.estimators.priors import PriorTerm
from simtest.estimators.search import (
    NO_DATA,
    NO_SCALE,
    UNBOUNDED,
    gather,
    spare_observations,
    without_data,
)

_GIVEN = ("biomass", "spawning_biomass", "recruitment", "fishing_mortality")
_FISHED_OUT, _UNTOUCHED = 5.0, 1e-3  # values of F


@dataclass(frozen=True)
class CatchAtAge(ParametricEstimator):
    """Its parameters are in the order of `AgeLayout`."""

    default_time: float = 0.0  # of an observation for which the files give none

    def fit(
        self, data: DataSets, *, start: Floats | None = None, hold: Hold | None = None
    ) -> Estimates:
        if (is_lacking := self._are_lacking(data)).all():
            shape = (len(data), len(data.years))
            return without_data(shape, _GIVEN, self._layout(data).size, len(data.design))
        problem = AgeProblem(self._layout(data), hold)
        best, found = optima(problem, start, hold)
        status = best.outcome
        with np.errstate(invalid="ignore", over="ignore"):
            errors = np.sqrt(found.log_variance)
            errors[~(errors < LARGEST_LOG_ERROR)] = np.nan
            se = errors * found.series
            predicted = problem.log_predicted(found.residual)
        status[(status == FINISHED) & ~np.isfinite(found.objective)] = STALLED
        status[(status == FINISHED) & np.isnan(errors[:, BIOMASS]).all(axis=1)] = NO_SCALE
        status[is_lacking] = NO_DATA
        series = {name: Series(found.series[:, at], se[:, at]) for at, name in enumerate(_GIVEN)}
        return gather(status, series, found.objective, best.points, predicted)

    def fitted_stock(self, data: DataSets, parameters: Floats) -> EstimatedStock:
        """The stock at each data set's row of parameters, as plain arrays."""
        return self._stock(data, parameters)[1]

    def parameter_names(self, data: DataSets) -> list[str]:
        return self._layout(data).names

    def priors(self, data: DataSets) -> list[PriorTerm]:
        return self._layout(data).priors

    def objective(self, data: DataSets, parameters: Floats) -> Floats:
        return np.nan_to_num(self._problem(data).at(parameters).objective, nan=np.inf)

    def log_predict(self, data: DataSets, parameters: Floats) -> Floats:
        problem = self._problem(data)
        return problem.log_predicted(problem.at(parameters).residual)

    def covariance(self, data: DataSets, parameters: Floats) -> Floats:
        return self.covariances(data, parameters[None])[0]

    def covariances(self, data: DataSets, parameters: Floats) -> list[Floats]:
        return [root.T @ root for root in self._problem(data).at(parameters, root=True).root]

    def describe(self, data: DataSets, parameters: Floats) -> dict[str, float]:
        problem, stock = self._stock(data, parameters[None])
        layout, described = problem.layout, {}
        for shared, value in zip(layout.shared, parameters.tolist(), strict=False):
            if not shared.name.startswith("ln_selectivity_"):  # those are in a table, rescaled
                plain = shared.name.removeprefix("ln_")
                described[plain] = value if plain == shared.name else float(np.exp(value))
        described |= {f"q_{name}": stock.catchability[name].item() for name in layout.catchability}
        return described | {"unfished_spawning_biomass": stock.unfished_spawning_biomass.item()}

    def equilibrium(self, data: DataSets, parameters: Floats) -> Equilibrium:
        return fitted.equilibrium(*self._stock(data, parameters))

    def outlook(self, data: DataSets, fits: Estimates, year: int) -> Outlook:
        return fitted.outlook(*self._stock(data, fits.parameters), year)

    def unfished(self, data: DataSets, parameters: Floats) -> Floats:
        return fitted.unfished(*self._stock(data, parameters))

    def series_at(self, data: DataSets, parameters: Floats) -> dict[str, Floats]:
        series = self._problem(data).at(parameters).series
        return {name: series[:, at] for at, name in enumerate(_GIVEN)}

    def redrawn(
        self, data: DataSets, parameters: Floats, copies: DataSets, draws: Draws
    ) -> DataSets:
        if self._lacking(data):
            return copies
        return tables.redrawn(self._problem(data), parameters, copies, draws)

    def sees_ages(self, data: DataSets) -> bool:
        layout = self._layout(data)
        return any(len(layout.sampled_years(source)) for source in layout.sources)

    def cautions(self, data: DataSets, parameters: Floats) -> Iterator[Caution]:
        problem = self._problem(data)
        yield from doubts.cautions(problem, parameters)
        if problem.layout.at_age.initial_numbers == "near_equilibrium":
            free = _with(self, initial_numbers="free").fit(data)
            yield from doubts.leaning_on_start(problem, parameters, free)

    def own_tables(self, data: DataSets, parameters: Floats) -> dict[str, pd.DataFrame]:
        problem = self._problem(data)
        found = tables.stock_tables(problem, parameters)
        return found | tables.composition_tables(problem, parameters)

    def first_guesses(self, data: DataSets) -> Floats:
        if self._lacking(data):
            return super().first_guesses(data)
        problem = self._problem(data)
        return np.vstack([starting_values(problem, np.arange(1), scale) for scale in SCALES])

    def ending(self, data: DataSets) -> Ending:
        if lacking := self._lacking(data):
            return Ending(cause=lacking)
        problem = self._problem(data)
        best = search(problem)
        fishing, cause = problem.at(best.points).series[0, FISHING], ""
        if fishing.max() > _FISHED_OUT:
            year = data.years[fishing.argmax()]
            cause = f"The fit shrinks the stock until F is {fishing.max():.2g} in {year}."
        elif fishing.max() < _UNTOUCHED:
            cause = UNBOUNDED if fishing.any() else "There are no catches."
        return Ending(float(best.objective[0]), cause)

    def remedies(self, data: DataSets) -> Iterator[Remedy]:
        at_age = self._layout(data).at_age
        if at_age.initial_numbers == "free":
            advice = '`initial_numbers = "near_equilibrium"` under [at_age]'
            yield Remedy(advice, lambda it: _with(it, initial_numbers="near_equilibrium"))
        if at_age.natural_mortality_sigma:
            advice = "a known M, with no `natural_mortality_sigma`"
            yield Remedy(advice, lambda it: _with(it, natural_mortality_sigma=0.0))
        if isinstance(prior := at_age.recruitment.steepness, LognormalPrior):
            fixed = at_age.recruitment.model_copy(update={"steepness": prior.median})
            yield Remedy(f"`steepness = {prior.median:g}`", lambda it: _with(it, recruitment=fixed))

    def reweighted(
        self, data: DataSets, factors: Sequence[float]
    ) -> Iterator[tuple[str, float, Assumptions]]:
        """A factor of 0 is left out where the model cannot do without the part."""
        layout = self._layout(data)
        for source, factor in product(layout.sources, factors):
            if len(layout.sampled_years(source)) and (factor or source.kind is None):
                weights = {source.name: source.composition_weight * factor}
                changed = self.assumptions.with_composition_weights(weights)
                yield f"the ages of {source.name}", factor, changed
        curve = layout.at_age.recruitment
        for factor in filter(None, factors):
            other = curve.model_copy(update={"sigma": curve.sigma / factor**0.5})
            yield "recruitment", factor, _with(self, recruitment=other).assumptions

    def _are_lacking(self, data: DataSets) -> Bools:
        """For each data set. They can differ in which fleets have fished."""
        fished = np.zeros((len(data), len(data.fleet_catch)), dtype=bool)
        for at, catch in enumerate(data.fleet_catch.values()):
            fished[:, at] = catch.any(axis=1)
        if (fished == fished[:1]).all():
            return np.full(len(data), bool(self._lacking(data)))
        _, firsts, kinds = np.unique(fished, axis=0, return_index=True, return_inverse=True)
        lacking = [bool(self._lacking(data.rows(slice(row, row + 1)))) for row in firsts]
        return np.array(lacking)[kinds.ravel()]

    def _lacking(self, data: DataSets) -> str:
        """Why there are too few data to try a fit, if there are; for data sets of one kind."""
        sampled = [name for name, own in data.compositions.items() if len(own.years)]
        # A peel may end before a fleet began, whose selectivity then does not matter.
        fished = [name for name, catch in data.fleet_catch.items() if catch.any()]
        seen = {*data.design.index.tolist(), *(fished or self.assumptions.fleets or ())}
        for source in unsampled(self.assumptions, sampled):
            if source.name in seen:
                return f"The selectivity of {source.name} is estimated, and needs age samples."
        if spare_observations(self.assumptions, data) > 0:
            return ""
        return "An index of unknown catchability needs two observations or more."

    def _layout(self, data: DataSets) -> AgeLayout:
        return AgeLayout(self.assumptions, data, self.default_time)

    def _problem(self, data: DataSets) -> AgeProblem:
        return AgeProblem(self._layout(data))

    def _stock(self, data: DataSets, parameters: Floats) -> tuple[AgeProblem, EstimatedStock]:
        problem = self._problem(data)
        return problem, fitted.fitted_stock(problem, parameters)


def _with(estimator: ParametricEstimator, **keys: object) -> ParametricEstimator:
    """The estimator with other values for some keys of `[at_age]`."""
    assumptions = estimator.assumptions
    assert assumptions.at_age is not None
    changed = {"at_age": assumptions.at_age.model_copy(update=keys)}
    return replace(estimator, assumptions=assumptions.model_copy(update=changed))
