"""What is doubtful about a fit to real data. `fit` says it, and so does any truth built on it."""

from collections.abc import Iterator

import numpy as np

from simtest.assessment.real_fit import RealFit
from simtest.assessment.tables import parameter_errors
from simtest.data.data_sets import DataSets
from simtest.data.doubts import Caution, doubt
from simtest.data.noise import closely_followed
from simtest.data.priors import ProductionAssumptions
from simtest.data.sentences import listed, rounded
from simtest.dynamics.states import COLLAPSED_SIGMA

# Standard errors on the log or logit scale: of a parameter, of the best year's biomass, and of the
# last year's.
_LOOSE_PARAMETER, _LOOSE_SCALE, _LOOSE_LAST_YEAR = 3.0, 0.5, 1.0
_AT_ITS_LIMIT = 5.0  # a logit or a log shape this far from 0 has simply reached its end
_UNSEEN_YEARS = 3
# Beyond these, a stock is not to be believed.
_HIGHEST_START = 1.5  # the first biomass over K
_HIGHEST_RATE = 1.9  # r; at 2 the model oscillates
_HIGHEST_F = 3.0
_MOST_CATCH_PER_BIOMASS, _MOST_CATCH_PER_SPAWNER = 3.0, 20.0
_HIGHEST_UNSEEN = 10.0  # a biomass before the surveys, over the highest that they saw
_WORST_MISS = 3.0  # the factor by which an index of known catchability is missed on average

_PRIOR = "a prior on an index's catchability, such as catchability = { median = 1, sigma = 0.3 }"
_DEPLETION = "`initial_depletion` under [production] (1 for a stock that began unfished)"
_CURVE = "priors on `r` and `K` under [production]"
_LATER = "a later `first_year`"


def fit_cautions(fit: RealFit) -> list[Caution]:
    """The doubts of a converged fit, and then its lesser warnings."""
    fit, found = fit.weighted, list[Caution]()
    remedy = f"In the stock file, try {', or '.join(_remedies(fit))}."
    if reasons := list(_implausible(fit)):
        found.append(
            doubt(
                "implausible_stock",
                f"The fitted stock is hard to believe: {'; '.join(reasons)}. Check the units and "
                f"the biology. {remedy}",
            )
        )
    if reasons := list(_unidentified(fit)):
        found.append(
            doubt(
                "not_identified",
                f"Not identified by these data: {'; '.join(reasons)}. Whatever depends on that "
                f"cannot be trusted. {remedy}",
            )
        )
    found += fit.estimator.cautions(fit.data, fit.parameters)
    return [*found, *_estimated_noise(fit), *_warnings(fit)]


def unseen_years(data: DataSets) -> int:
    """The years before the first observation, if they are enough to matter."""
    count = int(data.design.year[0] - data.years[0])
    return count if count > _UNSEEN_YEARS else 0


def _remedies(fit: RealFit) -> list[str]:
    found = [] if fit.has_scale else [_PRIOR]
    is_production = "ln_K" in fit.names and "biomass" in fit.estimates.quantities
    if is_production and fit.estimator.assumptions.initial_depletion is None:
        found.append(_DEPLETION)
    stated = fit.estimator.assumptions.production or ProductionAssumptions()
    if is_production and {stated.r, stated.K} & {None, "free"}:
        found.append(_CURVE)
    if unseen_years(fit.data):
        found.append(f"{_LATER}, such as {fit.data.design.year[0]}")
    return [*found, "another `estimator`"]


def _implausible(fit: RealFit) -> Iterator[str]:
    data, years = fit.data, fit.data.years
    series = {name: one.estimate[0] for name, one in fit.estimates.quantities.items()}
    described = fit.estimator.describe(data, fit.parameters)
    if "K" in described and (start := fit.biomass.estimate[0, 0] / described["K"]) > _HIGHEST_START:
        yield f"it starts at {rounded(start, 2)} times its carrying capacity"
    # A growth curve, which gives only spawning biomass, is smooth at any r.
    if "biomass" in series and described.get("r", 0.0) > _HIGHEST_RATE:
        yield f"its r is {described['r']:.2f}, so high that it swings about by itself"
    if "fishing_mortality" in series and series["fishing_mortality"].max() > _HIGHEST_F:
        worst = np.argmax(series["fishing_mortality"])
        yield f"F reaches {series['fishing_mortality'][worst]:.2g} in {years[worst]}"
    # A pool is all that there is to catch. A model with ages has its recruits besides, which in a
    # short-lived stock are most of the catch, so there it counts only under heavy fishing.
    most_per_biomass, is_heavy = 1.0, np.ones(len(years), dtype=bool)
    if "recruitment" in series and (biology := fit.estimator.assumptions.biology):
        most_per_biomass = _MOST_CATCH_PER_BIOMASS
        is_heavy = series["fishing_mortality"] > max(1.0, 1.5 * biology.natural_mortality)
    for name, most in (
        ("biomass", most_per_biomass),
        ("spawning_biomass", _MOST_CATCH_PER_SPAWNER),
    ):
        # Not the first year, whose older fish the data may hardly see.
        if (
            name in series
            and (is_over := is_heavy & (data.catch[0] > most * series[name]))[1:].any()
        ):
            at = np.flatnonzero(is_over)[-1]
            yield (
                f"the catch of {years[at]} is {rounded(data.catch[0, at])}, from a "
                f"{name.replace('_', ' ')} of {rounded(series[name][at])}"
            )
    biomass, is_seen = fit.biomass.estimate[0], years >= data.design.year[0]
    if (ratio := biomass.max() / biomass[is_seen].max()) > _HIGHEST_UNSEEN:
        yield f"before any survey it is {rounded(ratio, 2)} times as large as ever after"
    for name, value in fit.overruled_priors.items():
        yield f"it overrules the prior on {name}, which it puts at {rounded(value)}"
    for name in np.unique(data.design.index):
        if (miss := np.exp(abs(fit.residuals[data.design.index == name].mean()))) > _WORST_MISS:
            yield f"it misses the level of {name} by a factor of {rounded(miss, 2)}"


def _loose(fit: RealFit) -> tuple[list[str], list[str]]:
    """The parameters that the data do not fix, and those that lie at the end of their range."""
    loose, at_limit = [], []
    for name, value, error in zip(fit.names, fit.parameters, parameter_errors(fit), strict=True):
        # A sigma that has collapsed has its own doubt, from its estimator.
        is_sigma = name.startswith(("ln_process_sigma", "ln_observation_sigma"))
        if error < _LOOSE_PARAMETER or (is_sigma and value < np.log(COLLAPSED_SIGMA)):
            continue
        is_bounded = name.startswith("logit_") or (name == "ln_shape" and value < 0)
        if is_bounded and abs(value) > _AT_ITS_LIMIT:
            at_limit.append(name)
        else:
            loose.append(name)
    return loose, at_limit


def _unidentified(fit: RealFit) -> Iterator[str]:
    if loose := _loose(fit)[0]:
        yield listed(loose)
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = np.nan_to_num(fit.biomass.se[0] / fit.biomass.estimate[0], nan=np.inf)
    last = fit.data.design.year[-1]
    if errors.min() > _LOOSE_SCALE:
        best = f"{errors.min():.0%} at best" if errors.min() < 1e3 else "unknown"
        yield f"the scale of the biomass, whose CV is {best}"
    elif "recruitment" in fit.estimates.quantities and not fit.has_scale:
        # Free recruitments can explain the indices at almost any scale, whatever the Hessian says.
        yield "the scale of the biomass, as no index has a known catchability"
    elif _LOOSE_LAST_YEAR < (error := errors[last - fit.data.years[0]]) < 1e3:
        yield f"the biomass of {last}, whose CV is {error:.0%}"


def _estimated_noise(fit: RealFit) -> Iterator[Caution]:
    """With no CVs, an index's sigma is fitted, and a few observations can be fitted exactly."""
    if fit.fitted_sigmas is not None:
        return
    design = fit.data.design
    without_cvs = set(design.index[np.isnan(design.sigma)])
    close = closely_followed(fit.data, fit.estimates.log_predicted[0])
    if close := [name for name in close if name in without_cvs]:
        yield doubt(
            "noise_understated",
            f"The error of {listed(close)} is estimated from too few or too small residuals, so "
            "the fit trusts it too far and the standard errors are too small. Give it a `cv`.",
        )


def _warnings(fit: RealFit) -> Iterator[str]:
    if not fit.has_scale:
        yield (
            "No index has a fixed catchability, so only the catches inform the scale of the "
            "biomass. Trust its trend more than its level."
        )
    years, seen = fit.data.years, fit.data.design.year
    has_recruits = "recruitment" in fit.estimates.quantities
    if has_recruits and unseen_years(fit.data) and not fit.estimator.sees_ages(fit.data):
        yield (
            f"Nothing is observed before {seen[0]}, so the earlier biomass is little more than "
            f"extrapolation, and can be absurd. Consider {_LATER}."
        )
    if years[-1] - seen[-1] > 1:
        yield f"Nothing is observed after {seen[-1]}, so the later biomass is only a projection."
    if at_limit := _loose(fit)[1]:
        yield (
            f"At the edge of what is possible, and so with no standard error: {listed(at_limit)}. "
            "The fit is that of the model with it fixed there."
        )
