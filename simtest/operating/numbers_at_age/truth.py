"""From a stock's `[truth]` and the scenario's changes to the truth of a case."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from simtest.data.ages.history import log_signal, past_years
from simtest.data.ages.true_stock import TrueStock, recent_span
from simtest.data.doubts import Caution, doubt
from simtest.data.quantities import Quantity
from simtest.data.stock import Stock
from simtest.dynamics.equilibrium.points import Equilibrium
from simtest.engine.arrays import Floats
from simtest.engine.streams import Draws
from simtest.operating.fitted import covariates_through
from simtest.operating.interface import Assessment, Population, Truth, without_fishing
from simtest.operating.numbers_at_age import equilibrium, measures
from simtest.operating.numbers_at_age.from_fit import true_stock_of
from simtest.operating.numbers_at_age.population import Makings, NumbersAtAgePopulation
from simtest.operating.numbers_at_age.recruitment import Stretch, fit_stretch
from simtest.operating.numbers_at_age.schedule import build_schedule
from simtest.operating.numbers_at_age.spec import FITTED_AT_AGE, NumbersAtAgeModel
from simtest.operating.recruitment.changes import without_curve
from simtest.operating.recruitment.spec import Recruitment
from simtest.operating.spec import Conditions


@dataclass(frozen=True, kw_only=True)
class NumbersAtAgeTruth(Truth):
    """`resting` is the recruitment on which its equilibria rest: that of the last year."""

    stock: Stock
    makings: Makings
    resting: Stretch

    def population(self, draws: Draws) -> NumbersAtAgePopulation:
        covariates = covariates_through(self.stock, self.years, draws)
        return NumbersAtAgePopulation(self.makings, self.years, covariates, draws)

    def equilibrium(
        self, draws: Draws | None = None, biomass: Quantity | None = None
    ) -> Equilibrium:
        return equilibrium.equilibrium(self.makings, self.resting, len(self.years), biomass)

    def fishing_at_rest(self, quantity: Quantity, fishing: Floats) -> Floats:
        return equilibrium.fishing_at_rest(self.makings, len(self.years), quantity, fishing)

    def unfished(self, draws: Draws) -> Population:
        assert self.assessment is not None
        population, spawners = self.population(draws), self.assessment.spawning_biomass
        spec = next(iter(self.makings.stretches.values()), self.resting).model.spec
        population.put_past_on_curve(fit_stretch(spec, self.makings.stock, spawners, False).shape)
        return without_fishing(population)

    def lengthened(self, years: int) -> Truth | None:
        stretches = self.makings.stretches
        if len(self.years) == self.past_years:
            stretches = {**stretches, self.past_years: self.resting}
        makings = replace(self.makings, stretches=stretches, steady_years=years)
        return Truth.lengthened(replace(self, makings=makings), years)

    def counterpart(self, estimated: Quantity, true: Quantity) -> Quantity:
        return measures.counterpart(estimated, true, self.makings.stock)

    def unlikeness(self, estimated: Quantity, true: Quantity) -> str | None:
        return measures.unlikeness(estimated, self.makings.stock)

    def describe(self) -> Mapping[str, object]:
        makings, stock = self.makings, self.makings.stock
        about: dict[str, object] = {}
        if makings.stretches:
            about["recruitment"] = [
                stretch.model.describe(int(self.years[start])) | {"height": stretch.height}
                for start, stretch in makings.stretches.items()
            ]
        if len(self.years) > self.past_years:
            shares = makings.schedule.quota_shares.T.tolist()
            about["recent_years"] = stock.years[[stock.recent[0], stock.recent[-1]]].tolist()
            about["quota_shares"] = dict(zip(stock.fleets, shares, strict=True))
            about["survival_sigma"] = makings.survival_sigma
        return about


def condition(model: NumbersAtAgeModel, conditions: Conditions) -> NumbersAtAgeTruth:
    """The stock as it is stated, with the scenario's changes and its future."""
    stock = conditions.stock
    assert stock is not None
    true = stock.truth
    if true is None or model.is_fitted(stock):
        true = true_stock_of(stock, conditions.fit(stock, {"model": FITTED_AT_AGE}).numbers_at_age)
    if model.recent_years is not None:
        true = true.like(recent_span(model.recent_years, true.years))
    assessment = _assessment(stock, true)
    spawners, past = assessment.spawning_biomass, len(true.years)
    own = model.stock_recruitment(stock, Recruitment())
    specs = _stretch_specs(model, own, true, conditions)
    stretches = {at: fit_stretch(spec, true, spawners, at >= past) for at, spec in specs.items()}
    last = max(specs, default=0)
    resting = stretches.get(last) if last >= past else None
    schedule = build_schedule(model, true, conditions)
    sigma = _past_survival_sigma(true) if model.survival_sigma is None else model.survival_sigma
    makings = Makings(model, true, schedule, stretches, float(spawners[0]), sigma)
    groups = true.sexes * len(true.ages)
    return NumbersAtAgeTruth(
        years=conditions.years,
        quantities=measures.own_quantities(true),
        reference_biomass=float(spawners.mean()),
        default_limit=assessment.lowest_spawning_biomass,
        assessment=assessment,
        cautions=tuple(_cautions(makings, len(conditions.years))),
        ages=true.ages,
        fleets=tuple(true.fleets),
        ageing_error=true.ageing_error,
        values_per_year=groups * (len(true.calendar.seasons) + 2),
        stock=stock,
        makings=makings,
        resting=resting or fit_stretch(specs.get(last, own), true, spawners, True),
    )


def _assessment(stock: Stock, true: TrueStock) -> Assessment:
    years, design = past_years(true), stock.data.design
    log_predicted: Floats = np.empty(len(design))
    for name, index in true.indices.items():
        own = design.index == name
        at = design.year[own] - true.years[0]
        log_predicted[own] = log_signal(index, years, at, design.times(0.0)[own])[0]
    spawners = np.array([year.lived.spawning[0] for year in years])
    catch = None if true.stated else np.array([year.lived.removal[0] for year in years])
    return Assessment(stock.data, log_predicted, spawners, catch)


def _stretch_specs(
    model: NumbersAtAgeModel, own: Recruitment, true: TrueStock, conditions: Conditions
) -> dict[int, Recruitment]:
    """The table of each stretch of random recruitment, by its first year."""
    specs, past = {}, len(true.years)
    if true.stated is not None and not true.stated.has_deviations:
        specs[0] = own
    if model.recruitment is not None:
        specs[model.first_changed(conditions.years)] = model.recruitment
    if len(conditions.years) > past:
        begun = [spec for start, spec in sorted(specs.items()) if start <= past]
        specs[past] = conditions.future_recruitment or (begun[-1] if begun else own)
    return dict(sorted(specs.items()))


def _past_survival_sigma(true: TrueStock) -> float:
    if true.survival_error is None:
        return 0.0
    errors = true.survival_error[1:][true.numbers[1:] > 0]
    is_older = np.nonzero(true.numbers[1:] > 0)[1] % len(true.ages) > 0
    return float(np.sqrt(np.mean(errors[is_older] ** 2)))


def _cautions(makings: Makings, years: int) -> Iterator[Caution]:
    stock, past = makings.stock, len(makings.stock.years)
    for stretch in makings.stretches.values():
        yield from stretch.model.cautions
    own = stock.recruitment
    specs = [stretch.model.spec for stretch in makings.stretches.values()]
    if own.in_place_of and any(s.model == own.past.model and s.bend is None for s in specs):
        yield doubt(
            "curve_not_identified",
            f"The assessment's stock-recruit curve ({own.in_place_of}) is of a kind that simtest "
            f'lacks, and "{own.past.model}" stands in for it. The past is as fitted, but yields '
            "and risks turn on the substitute: try others in projection.recruitment.",
        )
    if years == past:
        return
    if any(not s.model.spec.has_curve for at, s in makings.stretches.items() if at >= past):
        yield without_curve()
    is_shared = makings.schedule.quota_shares.size > 1 and makings.model.quota_shares is None
    if is_shared and not makings.schedule.past_effort[list(stock.recent)].any():
        yield (
            "Nothing was caught in the recent years, so the fleets and seasons share the quota "
            "by the F of the last year with fishing. Set operating_model.quota_shares."
        )
