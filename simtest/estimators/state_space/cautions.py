"""What is doubtful about a state-space fit, why one failed, and what may cure that."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from simtest.data.doubts import Caution, doubt
from simtest.data.sentences import listed, rounded
from simtest.dynamics.states import COLLAPSED_SIGMA
from simtest.engine.arrays import Floats
from simtest.engine.monte_carlo import NORMAL_95
from simtest.engine.newton import FINISHED
from simtest.estimators.interface import ParametricEstimator, Remedy
from simtest.estimators.production.failures import cause_at
from simtest.estimators.production.settings import Finding, prior_warnings
from simtest.estimators.state_space.arrays import (
    CAPACITY,
    PROCESS,
    RATE,
    SHAPE,
    StateSpaceArrays,
)
from simtest.estimators.state_space.defaults import KEYS
from simtest.estimators.state_space.folds import MOST_SWELLING, SOFTENING
from simtest.estimators.state_space.kernels import StateSpaceOutput
from simtest.estimators.state_space.layout import PointLayout
from simtest.estimators.state_space.search import has_collapsed, minimise, report
from simtest.estimators.state_space.starts import starting_points

# With process error this large, the curve explains little of what the stock does.
_WILD_SIGMA = 0.3
_LOG_EDGE = -15.0
_WILD_INDEX = 0.5
# A harvest rate above this, which is also so many times Fmsy, is hard to believe.
_HEAVY_HARVEST, _HEAVY_PRESSURE = 0.5, 5.0
_PRIOR = "a prior, such as { median = 0.1, sigma = 0.7 }"


def of_fit(layout: PointLayout, point: Floats, findings: Sequence[Finding]) -> Iterator[Caution]:
    """The doubts of a single fit, and then what it owes to its priors."""
    model = layout.arrays()
    found = report(model, point[None], errors=True, chain=True)
    yield from _of_sigmas(layout, findings)
    yield from _of_course(layout, point, found)
    yield from _rival(layout, model, found)
    yield from _lower_edge(layout, point, found)
    if defaults := [f.treatment for f in findings if f.treatment.is_default]:
        stated = listed((f"{t.name} ({t.wording})" for t in defaults), len(KEYS))
        yield f"Assumed by default: {stated}. Put what you know under [production]."
    yield from prior_warnings(findings)


def _of_course(layout: PointLayout, point: Floats, found: StateSpaceOutput) -> Iterator[Caution]:
    years, harvest = layout.data.years, layout.data.catch[0] / np.exp(found.log_biomass[0, :-1])
    worst = np.argmax(harvest)
    pressure = harvest[worst] / np.exp(point[RATE] - point[SHAPE])
    if harvest[worst] > _HEAVY_HARVEST and pressure > _HEAVY_PRESSURE:
        yield doubt(
            "implausible_stock",
            f"To explain the fall of the indices, the fit makes the stock so small that the catch "
            f"of {years[worst]} is {harvest[worst]:.0%} of it, {rounded(pressure, 2)} times Fmsy. "
            "If the fall has another cause, the stock is larger: give K or an index's catchability "
            "a prior, or allow more `process_sigma`.",
        )
    above = np.maximum(found.chain[0, 1] / np.exp(2 * point[PROCESS]) - 1, 0)
    if np.sum(above**2 / (above + SOFTENING)) > MOST_SWELLING:
        yield doubt(
            "not_identified",
            f"About {years[0] + above.argmax()} the biomass could take either of two courses, so "
            "Laplace's approximation is poor, and the standard errors with it. Try a smaller "
            "`shape`, such as 0 for Fox's curve, or a tighter prior on `process_sigma`.",
        )


def _rival(
    layout: PointLayout, model: StateSpaceArrays, found: StateSpaceOutput
) -> Iterator[Caution]:
    """Another optimum that fits about as well, and that the standard errors do not reach."""
    starts = starting_points(layout)[:, 0]
    rows = np.zeros(len(starts), dtype=np.int64)
    ends = minimise(model, rows, starts)
    last, own = report(model, ends.points, rows=rows).log_biomass[:, -2], found.log_biomass[0, -2]
    is_far = np.abs(last - own) > NORMAL_95 * np.sqrt(found.variance[0, -2])
    rise = np.where(is_far & (ends.outcome == FINISHED), ends.objective - found.objective, np.inf)
    if rise.min() < NORMAL_95**2 / 2:
        side = "higher" if rise.min() > 0 else "lower"
        yield doubt(
            "not_identified",
            f"A second optimum rivals the fit (its objective is {abs(rise.min()):.2f} {side}), and "
            f"puts the biomass of {layout.data.years[-1]} at {rounded(np.exp(last[rise.argmin()]))}"
            f", not {rounded(np.exp(own))}. The standard errors leave that out. Choose between "
            "them with a prior on K, on `process_sigma` or on an index's catchability.",
        )


def _lower_edge(layout: PointLayout, point: Floats, found: StateSpaceOutput) -> Iterator[str]:
    if layout.places[PROCESS].setting != "free" or has_collapsed(layout.estimated, point[None])[0]:
        return
    start = np.where(np.arange(len(point)) == PROCESS, _LOG_EDGE, point)
    edge = minimise(layout.arrays(PROCESS), np.zeros(1, dtype=np.int64), start[None])
    if (gain := found.objective[0] - edge.objective[0]) > 0:
        yield (
            f"With no process error at all, the objective is lower by {gain:.2f}. The fit is the "
            f"best that has some. To settle the matter, give `process_sigma` {_PRIOR}."
        )


def _of_sigmas(layout: PointLayout, findings: Sequence[Finding]) -> Iterator[Caution]:
    values = {f.treatment.name: np.exp(f.log_value) for f in findings if f.treatment.fixed is None}
    if (process := values.get("process_sigma", _WILD_SIGMA)) < COLLAPSED_SIGMA:
        yield doubt(
            "not_identified",
            "The process error has collapsed to zero, so this is the fit of a model with "
            "observation error alone, and its standard errors are too small. That is usual with no "
            f"prior, and no sign that the stock has none. Give `process_sigma` {_PRIOR}.",
        )
    elif process > _WILD_SIGMA:
        yield doubt(
            "curve_not_identified",
            f"The process sigma is {rounded(process, 2)}: the stock moves far more than its "
            "catches and any production curve explain, so MSY and the status against it mean "
            "little. Look for a change in an index's method, or use a model with recruitment.",
        )
    only_errors = layout.sigma_at[np.isnan(layout.data.design.sigma)]
    for place in range(PROCESS + 1, layout.first_q):
        name = layout.places[place].name
        if values.get(name, 1.0) < COLLAPSED_SIGMA:
            if place in only_errors:
                yield doubt(
                    "noise_understated",
                    f"{name} has collapsed to zero, so the fit takes an index to be exact, and the "
                    f"standard errors are too small. Give it {_PRIOR}.",
                )
            else:
                yield f"{name} has collapsed to zero: the given errors explain all the scatter."
        elif values.get(name, 0.0) > _WILD_INDEX:
            yield doubt(
                "not_identified",
                f"{name} is {rounded(values[name], 2)}: the indices scatter so widely about the "
                "fit, or so disagree, that they hardly track the biomass. Look at the residuals, "
                "and leave out an index that does not measure this stock.",
            )


def cause(layout: PointLayout, point: Floats, log_biomass: Floats) -> str:
    """What was wrong where the search of a single data set ended, and what it assumed."""
    with np.errstate(over="ignore"):
        rate, capacity = np.exp(point[[RATE, CAPACITY]])
        found = cause_at(layout.data, np.exp(log_biomass[:-1]), rate, capacity)
    assumed = listed((f"{t.name} ({t.wording})" for t in layout.places[: len(KEYS)]), len(KEYS))
    return f"{found} It assumed: {assumed}.".lstrip()


def remedies(layout: PointLayout) -> Iterator[Remedy]:
    """The defaults, in place of what is left free, of what is fixed, or of the stated priors."""
    stated = [treatment for treatment in layout.places[: len(KEYS)] if not treatment.is_default]
    for keys in (
        [treatment.name for treatment in stated if treatment.setting == "free"],
        [treatment.name for treatment in stated if treatment.fixed is not None],
        [treatment.name for treatment in stated if treatment.prior is not None],
    ):
        if keys:
            yield _defaults_for(keys)


def _defaults_for(keys: list[str]) -> Remedy:
    def revise(estimator: ParametricEstimator) -> ParametricEstimator:
        assumptions = estimator.assumptions.with_production(**dict.fromkeys(keys))
        return replace(estimator, assumptions=assumptions)

    return Remedy(f"leaving {listed(f'`{key}`' for key in keys)} out of [production]", revise)
