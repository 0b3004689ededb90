"""The biomass-at-age operating model: a stock's SMPAR fit, changed as the scenario says."""

from collections.abc import Mapping, Sequence

import numpy as np

from simtest.data.age_profiles import age_profile, initial_ages, mean_profile, selectivity_entries
from simtest.data.quantities import Quantity
from simtest.dynamics.age_structure import AgeHistory, age_year
from simtest.dynamics.catch_equation import MAX_FISHING_MORTALITY
from simtest.dynamics.equilibrium.ages import AgeEquilibrium, StockRecruit, yearly_table
from simtest.dynamics.equilibrium.per_recruit import LifeTable
from simtest.dynamics.forecast.biomass_at_age import BiomassAtAgeOutlook
from simtest.dynamics.numbers_at_age.curve import FLAT, SHAPES, CurveShape
from simtest.engine.arrays import Floats, Ints, kernel_floats
from simtest.engine.streams import Draws
from simtest.operating.fitted import (
    FittedStock,
    covariates_through,
    repeating,
)
from simtest.operating.rates import VaryingRate
from simtest.operating.recruitment.model import RecruitmentModel, chained_deviations
from simtest.operating.smpar.spec import BiomassAtAgeModel

_KINDS = {"natural_mortality": "M", "growth": "G"}  # of their draws


class BiomassAtAgePopulation:
    """See `Population`. It is built with the stock's own years already lived through.

    `recruitment` maps the first year of each stretch of random recruitment to its model.
    """

    quota_delay = 1

    def __init__(
        self,
        model: BiomassAtAgeModel,
        fitted: FittedStock,
        recruitment: Mapping[int, RecruitmentModel],
        years: Ints,
        draws: Draws,
        steady_years: int = 0,
    ) -> None:
        stock, biology = fitted.stock, fitted.stock.assumptions.biology
        assert biology is not None
        past, first = len(stock.data.years), model.first_changed(years)
        self.years, self._model, self._fitted, self._biology = years, model, fitted, biology
        self.covariates: Mapping[str, Floats] = covariates_through(stock, years, draws)
        self._parameters = fitted.parameters(draws)
        self._maturity = (biology.spawning_scale or 1.0) * self._profile(biology.maturity)
        self._selectivity: dict[str, Floats] = {}
        fitted_log_recruitment = np.column_stack(
            [self._parameters[f"ln_recruitment_{year}"] for year in stock.data.years]
        )
        self._history = self._as_fitted(fitted_log_recruitment)
        # Past years' maturity is the same in every replicate.
        fitted_spawners = self._weighted(self._maturity[:1], slice(past), biology.spawning_time)
        fishing = model.changed_fishing(years, self._history.fishing)

        mortality, growth = (
            _rate(rate, getattr(biology, key), _KINDS[key], years, first, draws, steady_years)
            for key, rate in model.rates().items()
        )
        self._natural_loss = mortality - growth
        rows = len(draws) if recruitment else max(len(fishing), len(self._natural_loss))
        self._log_recruitment = np.zeros((rows, len(years)))
        self._log_recruitment[:, :past] = fitted_log_recruitment
        self._curves: dict[int, RecruitmentModel] = {}
        self._levels: dict[int, Floats] = {}  # the log height of each year's curve, [row, 1]
        self._draw_recruitment(recruitment, fitted_spawners, fitted_log_recruitment, draws)
        self._first_parents = fitted_spawners[:, 0]
        multipliers = repeating(model.recruitment_multiplier, len(years) - first)
        self._log_recruitment[:, first:] += np.log(multipliers)
        self._all_ages = np.ones(len(biology.maturity))
        self._fished_ages = kernel_floats(model.fishery_selectivity or self._all_ages)
        self._first = first
        self._history = self._start(rows, len(years))
        self.fishing, self.removal = self._history.fishing, self._history.removal
        for year in range(past):
            self.fish(year, fishing[:, year], False, MAX_FISHING_MORTALITY)

    def fish(self, year: int, target: Floats, by_catch: bool, limit: float) -> None:
        log_recruitment = self._log_recruitment[:, year]
        curve = self._curves.get(year)
        if curve is not None and curve.spec.model != "lognormal":
            parents = self.spawning_biomass(year - 1) if year else self._first_parents
            log_recruitment = log_recruitment + curve.log_curve(parents)
        self._history.biomass[:, year, 0] = np.exp(log_recruitment)
        self._history.biomass[:, year + 1, 1:] = 0.0  # the year may have been fished before
        selectivity = self._fished_ages if year >= self._first else self._all_ages
        loss, target = (
            np.full(len(self.removal), v) for v in (self._natural_loss[:, year], target)
        )
        age_year(self._history, year, selectivity, loss, target, by_catch, limit)

    def spawning_biomass(self, year: int) -> Floats:
        time = self._biology.spawning_time
        return self._weighted(self._maturity, slice(year, year + 1), time)[:, 0]

    def outlook(self, year: int) -> BiomassAtAgeOutlook:
        model, biology, past = self._model, self._biology, len(self._fitted.stock.data.years)
        is_changed = year >= self._first
        curve = self._curves[max(year, past)]
        factor = curve.usual_factor(model.recruitment_multiplier if is_changed else 1.0)
        return BiomassAtAgeOutlook(
            older=self._history.biomass[:, year, 1:].copy(),
            height=factor * np.exp(self._levels[max(year, past)][:, 0]),
            natural_loss=self._mean_loss(year),
            selectivity=np.array(self._fished_ages if is_changed else self._all_ages),
            maturity=mean_profile(self._maturity[:, :past]),
            spawning_time=biology.spawning_time,
            shape=CurveShape(SHAPES.get(curve.spec.model, FLAT), curve.bend),
            parents=self.spawning_biomass(year - 1),
        )

    def log_index(self, index: str, years: Ints, times: Floats) -> Floats:
        if index not in self._selectivity:
            entries = selectivity_entries(self._fitted.stock.assumptions, index)
            self._selectivity[index] = self._profile(entries)
        times = np.where(np.isnan(times), self._biology.spawning_time, times)
        level = self._weighted(self._selectivity[index], years, times[:, None])
        return np.asarray(np.log(level) + self._fitted.log_catchability(index, self._parameters))

    def measure(self, quantity: Quantity) -> Floats:
        if quantity.time is None:
            return self._history.fishing
        assert quantity.ages is not None
        profile = quantity.scale * self._profile(quantity.ages)
        return self._weighted(profile, slice(len(self.years)), quantity.time)

    def equilibrium(self, biomass: Quantity | None) -> AgeEquilibrium:
        """With the last year's rates and curve, and the mean of all that varies about them."""
        model, biology, loss = self._model, self._biology, self._mean_loss(len(self.years) - 1)

        def table(ages: Sequence[float | str], time: float, scale: float) -> LifeTable:
            weights = mean_profile(self._profile(ages)[:1, : len(self._fitted.stock.data.years)])
            return yearly_table(loss, self._fished_ages, 1.0, scale * weights, time)

        if self._curves:
            last, level = self._curves[len(self.years) - 1], self._levels[len(self.years) - 1]
            height = np.exp(level[:, 0]) * last.usual_factor(model.recruitment_multiplier)
            curve = StockRecruit(last.spec.model, height, last.bend)
        else:
            curve = StockRecruit("lognormal", np.exp(self._log_recruitment.mean(axis=1)))
        counted = (
            None
            if biomass is None
            else table(biomass.ages or (), biomass.time or 0.0, biomass.scale)
        )
        spawners = table(biology.maturity, biology.spawning_time, biology.spawning_scale or 1.0)
        return AgeEquilibrium(spawners, curve, counted)

    def put_past_on_curve(self) -> None:
        """Make the fitted recruitments deviations from the first curve, so that they follow it."""
        start = min(self._curves, default=0)
        for year in range(1, start):
            curve = self._curves[year] = self._curves[start]
            self._log_recruitment[:, year] -= curve.log_curve(self.spawning_biomass(year - 1))

    def _mean_loss(self, year: int) -> float:
        """M - G in a year, with their trends and without their noise."""
        biology = self._biology
        if year < self._first:
            return biology.natural_mortality - biology.growth
        mortality, growth = (
            rate.trended(year - self._first + 1, rate.level(getattr(biology, key)))[-1]
            for key, rate in self._model.rates().items()
        )
        return float(mortality - growth)

    def _weighted(self, profile: Floats, years: Ints | slice, time: Floats | float) -> Floats:
        survivors = self._history.biomass[:, years] * np.exp(-time * self._history.loss[:, years])
        weighted = profile[:, years] * survivors
        # Age by age: the order of a library's sum can depend on the array's shape.
        return np.asarray(sum(weighted[:, :, age] for age in range(weighted.shape[2])))

    def _profile(self, entries: Sequence[float | str]) -> Floats:
        assumptions = self._fitted.stock.assumptions
        estimated = {
            name: 1 / (1 + np.exp(-self._parameters[f"logit_{name}"]))
            for name in assumptions.estimated
            if name in entries
        }
        return age_profile(entries, assumptions.curves, self.covariates, estimated, len(self.years))

    def _draw_recruitment(
        self,
        stretches: Mapping[int, RecruitmentModel],
        fitted_spawners: Floats,
        fitted_log_recruitment: Floats,
        draws: Draws,
    ) -> None:
        if not stretches:
            return
        fits = {
            start: model.against_fit(fitted_spawners, fitted_log_recruitment)
            for start, model in stretches.items()
        }
        _, residuals = fits[min(fits)]
        for start, deviations in chained_deviations(stretches, residuals, self.years, draws):
            level, _ = fits[start]
            self._log_recruitment[:, start:] = level + deviations
            self._curves |= dict.fromkeys(range(start, len(self.years)), stretches[start])
            self._levels |= dict.fromkeys(range(start, len(self.years)), level)

    def _start(self, rows: int, years: int) -> AgeHistory:
        shares, fixed = initial_ages(self._biology)
        ages = len(shares) + 1
        biomass = np.zeros((rows, years + 1, ages))
        biomass[:, 0, 1:] = shares * np.exp(self._parameters["ln_initial_biomass"])[:, None] + fixed
        return AgeHistory(biomass, np.zeros((rows, years, ages)), *np.zeros((2, rows, years)))

    def _as_fitted(self, log_recruitment: Floats) -> AgeHistory:
        """The unchanged population, from which the real catches are taken."""
        rows, past = log_recruitment.shape
        history, all_ages = self._start(rows, past), np.ones(len(self._biology.maturity))
        history.biomass[:, :past, 0] = np.exp(log_recruitment)
        loss = np.full(rows, self._biology.natural_mortality - self._biology.growth)
        for year, catch in enumerate(self._fitted.stock.data.catch[0]):
            age_year(
                history, year, all_ages, loss, np.full(rows, catch), True, MAX_FISHING_MORTALITY
            )
        return history


def _rate(
    spec: VaryingRate,
    fitted: float,
    kind: str,
    years: Ints,
    first: int,
    draws: Draws,
    steady_years: int,
) -> Floats:
    """A rate, [replicate, year]: the fitted one before `first`, and then the scenario's."""
    changed = spec.factors(kind, years[first:], draws, spec.level(fitted), steady_years)
    return np.hstack([np.full((len(changed), first), fitted), changed])
