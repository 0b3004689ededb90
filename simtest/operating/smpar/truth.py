"""From a stock's SMPAR fit to the truth: any refit, and the curves of random recruitment."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from simtest.data.checks import check_assumptions
from simtest.data.doubts import Caution
from simtest.data.quantities import Quantity, biomass_at_age_quantities
from simtest.data.stock import Stock
from simtest.dynamics.equilibrium.points import Equilibrium
from simtest.engine.streams import Draws
from simtest.operating.fitted import FittedStock, fit_stock
from simtest.operating.interface import Population, Truth, without_fishing
from simtest.operating.recruitment.changes import without_curve
from simtest.operating.recruitment.fit import fit_recruitment
from simtest.operating.recruitment.model import RecruitmentModel
from simtest.operating.recruitment.spec import Recruitment
from simtest.operating.smpar.population import BiomassAtAgePopulation
from simtest.operating.smpar.spec import BiomassAtAgeModel
from simtest.operating.spec import Conditions


@dataclass(frozen=True, kw_only=True)
class BiomassAtAgeTruth(Truth):
    """`recruitment` maps the first year of each stretch of random recruitment to its model."""

    model: BiomassAtAgeModel
    fitted: FittedStock
    recruitment: Mapping[int, RecruitmentModel]
    steady_years: int = 0  # the last ones, in which trends have stopped

    def population(self, draws: Draws) -> BiomassAtAgePopulation:
        return BiomassAtAgePopulation(
            self.model, self.fitted, self.recruitment, self.years, draws, self.steady_years
        )

    def equilibrium(
        self, draws: Draws | None = None, biomass: Quantity | None = None
    ) -> Equilibrium:
        if draws is not None and self.fitted.drawn is not None:
            return self.population(draws).equilibrium(biomass)
        best = replace(self, fitted=replace(self.fitted, drawn=None))
        return best.population(Draws(0, 0, 1)).equilibrium(biomass)

    def unfished(self, draws: Draws) -> Population:
        population = self.population(draws)
        population.put_past_on_curve()
        return without_fishing(population)

    def lengthened(self, years: int) -> Truth | None:
        longer = super().lengthened(years)
        assert isinstance(longer, BiomassAtAgeTruth)
        return replace(longer, steady_years=years) if self.recruitment else None

    def describe(self) -> Mapping[str, object]:
        stretches = [m.describe(int(self.years[start])) for start, m in self.recruitment.items()]
        return {"recruitment": stretches} if stretches else {}


def condition(model: BiomassAtAgeModel, conditions: Conditions) -> BiomassAtAgeTruth:
    """Fit the stock, and then any stock-recruit curve to that fit."""
    stock = _stock_to_fit(model, conditions)
    biology, fitted = stock.assumptions.biology, fit_stock(model, stock, conditions)
    assert biology is not None
    log_recruitment = fitted.best[[name.startswith("ln_recruitment_") for name in fitted.names]]
    recruitment = {
        start: fit_recruitment(
            spec, biology.recruitment_sigma, fitted.assessment.spawning_biomass, log_recruitment
        )
        for start, spec in _stretches(model, conditions, len(log_recruitment)).items()
    }
    fished = tuple(model.fishery_selectivity or [1.0] * len(biology.maturity))
    cautions = _cautions(model, recruitment, len(log_recruitment), len(conditions.years))
    return BiomassAtAgeTruth(
        years=conditions.years,
        quantities=tuple(
            replace(q, ages=fished) if q.time is None else q
            for q in biomass_at_age_quantities(biology)
        ),
        reference_biomass=fitted.mean_spawning_biomass,
        default_limit=fitted.assessment.lowest_spawning_biomass,
        default_time=biology.spawning_time,
        assessment=fitted.assessment,
        cautions=(*fitted.cautions, *cautions),
        model=model,
        fitted=fitted,
        recruitment=recruitment,
    )


def _stock_to_fit(model: BiomassAtAgeModel, conditions: Conditions) -> Stock:
    stock = conditions.stock
    assert stock is not None and stock.assumptions.biology is not None
    if not model.refit:
        return stock
    biology = stock.assumptions.biology.model_copy(
        update={key: rate.mean for key, rate in model.rates().items() if rate.mean is not None}
    )
    assumptions = stock.assumptions.model_copy(update={"biology": biology})
    check_assumptions(assumptions, stock.data, f"{conditions.source}: operating_model.refit")
    return replace(stock, assumptions=assumptions)


def _stretches(
    model: BiomassAtAgeModel, conditions: Conditions, past: int
) -> dict[int, Recruitment]:
    """The table of each stretch of random recruitment, by its first year."""
    specs, future = {}, conditions.future_recruitment
    if model.recruitment is not None:
        specs[model.first_changed(conditions.years)] = model.recruitment
    if len(conditions.years) > past and (future or min(specs, default=past + 1) > past):
        specs[past] = future or Recruitment()
    return specs


def _cautions(
    model: BiomassAtAgeModel, recruitment: Mapping[int, RecruitmentModel], past: int, years: int
) -> Iterator[Caution]:
    if model.refit and model.from_year:
        yield "With refit, the mean mortality and growth also hold before from_year."
    for curve in recruitment.values():
        yield from curve.cautions
    if years == past:
        return
    first = max(start for start in recruitment if start <= past)
    if any(c.spec.model == "lognormal" for start, c in recruitment.items() if start >= first):
        yield without_curve()
