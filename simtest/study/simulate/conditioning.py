"""From a case to its true populations: the fit to the real data that they start from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from simtest.assessment.real_fit import fit_real
from simtest.data.checks import check_assumptions
from simtest.engine.arrays import Floats, Ints
from simtest.engine.streams import Draws
from simtest.errors import SimtestError
from simtest.estimators.built_in import built_in, production_shape
from simtest.operating.logistic.population import LogisticPopulation
from simtest.operating.logistic.spec import LogisticModel
from simtest.operating.observation.plan import SurveyPlan, plan_surveys
from simtest.operating.population import FittedStock, Population, first_changed
from simtest.operating.production.population import ProductionPopulation
from simtest.operating.production.spec import ProductionModel
from simtest.operating.recruitment.model import RecruitmentModel, fit_recruitment
from simtest.operating.recruitment.spec import Recruitment
from simtest.operating.smpar.population import AgePopulation
from simtest.operating.smpar.spec import AgeModel, VaryingRate
from simtest.scenario.assumed import observed_indices
from simtest.scenario.cases import Case
from simtest.scenario.checks import simulated_years

# Truths drawn with a wider spread than this in a logarithm would be nonsense.
_WIDEST_DRAW = 3.0


@dataclass(frozen=True)
class World:
    """All that the replicates of a case share."""

    model: AgeModel | ProductionModel | LogisticModel
    years: Ints
    fitted: FittedStock | None
    recruitment: Mapping[int, RecruitmentModel]
    surveys: SurveyPlan
    catchability: Mapping[str, float]  # of made-up indices

    @property
    def past_years(self) -> int:
        return self.surveys.past_years

    @property
    def default_limit(self) -> float:
        """The biomass limit if the scenario gives none."""
        if isinstance(self.model, LogisticModel):
            return 0.2 * self.model.capacity
        assert self.fitted is not None
        return float(f"{self.fitted.spawning_biomass.min():.4g}")

    @property
    def default_time(self) -> float:
        """When in the year the truth is observed, if the files give no time."""
        biology = self.fitted.stock.assumptions.biology if self.fitted else None
        return biology.spawning_time if biology and isinstance(self.model, AgeModel) else 0.0

    def population(self, draws: Draws) -> Population:
        """The true populations of a batch, with the stock's own years lived through."""
        if isinstance(self.model, LogisticModel):
            return LogisticPopulation(self.model, self.catchability, self.years, draws)
        assert self.fitted is not None
        if isinstance(self.model, AgeModel):
            return AgePopulation(self.model, self.fitted, self.recruitment, self.years, draws)
        shape = production_shape(self.model.model, self.model.shape)
        return ProductionPopulation(self.model, self.fitted, shape, self.years, draws)

    def warnings(self) -> list[str]:
        """What the fit to the real data leaves in doubt."""
        found = list(self.fitted.stock.notes) if self.fitted else []
        if isinstance(self.model, AgeModel) and self.model.refit and self.model.from_year:
            found.append("With refit, the mean mortality and growth also hold before from_year.")
        for model in self.recruitment.values():
            if not model.bend_is_fixed_by_data:
                found.append(
                    f"The fitted years do not fix the bend of the {model.spec.model} curve; it was "
                    f"left at the edge of its range, {model.bend:.4g}. Set `bend` yourself."
                )
        return found


def condition(case: Case) -> World:
    """Fit the operating model to the case's stock, if it has one."""
    model = case.spec.operating_model
    assert isinstance(model, AgeModel | ProductionModel | LogisticModel)
    years = np.array(simulated_years(case))
    fitted = None if isinstance(model, LogisticModel) else _fit_stock(case, model)
    recruitment = {}
    if isinstance(model, AgeModel) and fitted is not None:
        recruitment = _recruitment_models(case, model, fitted, years)
    catchability = {name: i.catchability or 1.0 for name, i in observed_indices(case).items()}
    return World(model, years, fitted, recruitment, plan_surveys(case, fitted, years), catchability)


def _fit_stock(case: Case, model: AgeModel | ProductionModel) -> FittedStock:
    stock = case.stock
    assert stock is not None
    if isinstance(model, AgeModel) and model.refit and stock.assumptions.biology is not None:
        rates = {"natural_mortality": model.natural_mortality, "growth": model.growth}
        means = {k: r.mean if isinstance(r, VaryingRate) else r for k, r in rates.items()}
        biology = stock.assumptions.biology.model_copy(
            update={k: m for k, m in means.items() if m is not None}
        )
        stock = replace(
            stock, assumptions=stock.assumptions.model_copy(update={"biology": biology})
        )
        check_assumptions(stock.assumptions, stock.data, f"{case.source}: operating_model.refit")
    fit = fit_real(
        built_in(model.model, stock.assumptions, getattr(model, "shape", None)), stock.data
    )
    if not fit.converged:
        raise SimtestError(
            f"{case.source}: there is no truth to simulate, because the {model.model} fit to "
            f"{stock.path} failed: {fit.status}."
        )
    root = _covariance_root(case, fit.names, fit.covariance) if model.uncertainty else None
    spawning = fit.estimates.quantities.get("spawning_biomass", fit.biomass).estimate[0]
    return FittedStock(
        stock, fit.names, fit.parameters, root, fit.estimates.log_predicted[0], spawning
    )


def _covariance_root(case: Case, names: list[str], covariance: Floats) -> Floats:
    loose = [n for n, v in zip(names, np.diag(covariance), strict=True) if not v < _WIDEST_DRAW**2]
    if loose:
        problem = f"the data barely fix {', '.join(loose)}, so no sensible truths can be drawn."
        raise case.error("operating_model.uncertainty", problem)
    return np.linalg.cholesky(covariance).astype(float)


def _recruitment_models(
    case: Case, model: AgeModel, fitted: FittedStock, years: Ints
) -> dict[int, RecruitmentModel]:
    """Random recruitment, by the first year of each stretch."""
    past, projection = len(fitted.spawning_biomass), case.spec.projection
    specs = {}
    if model.recruitment is not None:
        specs[first_changed(model, years)] = model.recruitment
    if projection is not None and (projection.recruitment or min(specs, default=past + 1) > past):
        specs[past] = projection.recruitment or Recruitment()
    biology = fitted.stock.assumptions.biology
    assert biology is not None
    log_recruitment = fitted.best[[name.startswith("ln_recruitment_") for name in fitted.names]]
    return {
        start: fit_recruitment(
            spec, biology.recruitment_sigma, fitted.spawning_biomass, log_recruitment
        )
        for start, spec in specs.items()
    }
