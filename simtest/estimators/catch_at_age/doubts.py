"""What is doubtful about a catch-at-age fit, beyond what may be so of any model's."""

from collections.abc import Iterator

import numpy as np

from simtest.data.doubts import Caution, doubt
from simtest.data.estimates import Estimates
from simtest.data.sentences import listed, rounded
from simtest.engine.arrays import Floats
from simtest.estimators.catch_at_age.model import AgeProblem
from simtest.estimators.catch_at_age.report import SPAWNING
from simtest.estimators.catch_at_age.tables import composition_tables

_MISSED_CATCH = 4.0  # in sigmas
# Root mean squares of standardised residuals: of a source's data, and of the recruitments.
_MISSED_DATA, _SCATTERED_RECRUITS = 2.0, 1.3
_OTHER_STOCK = 1.5  # a factor on the last spawning biomass
_CHANCE = 1e-3  # under which a scatter is not put down to luck


def cautions(problem: AgeProblem, parameters: Floats) -> Iterator[Caution]:
    """Of a single fit."""
    layout, years = problem.layout, problem.data.years
    misses = problem.at(parameters[None]).residual[0]
    for fleet in layout.fleets:
        own = misses[problem.signals_of[fleet.name]]
        if (is_missed := abs(own) > _MISSED_CATCH * problem.catch_sigma(fleet.name)).any():
            worst = np.argmax(abs(own))
            yield doubt(
                "implausible_stock",
                f"The fit misses the catch of {fleet.name} by far more than its CV allows in "
                f"{listed(years[is_missed].tolist())}: in {years[worst]} it has "
                f"{np.exp(own[worst]):.2f} times the reported catch. The catches conflict with the "
                "other data: check them, or give the age samples a lower `composition_weight`.",
            )
    yield from _missed_data(problem, parameters, misses)
    yield from _scattered_recruits(problem, misses)
    values = zip(layout.shared, parameters, strict=False)
    if beyond := [one.name for one, value in values if not one.lowest < value < one.highest]:
        yield (
            f"Held by a limit, and not by the data, so that the standard error means little: "
            f"{listed(beyond)}."
        )
    for samples in problem.samples:
        source = samples.source
        given = source.composition_weight * problem.data.compositions[source.name].counts.sum()
        if (used := problem.model.batch.counts[0, samples.rows].sum()) < given * (1 - 1e-9):
            yield (
                f"{1 - used / given:.1%} of the aged fish of {source.name} are left out: they are "
                "of ages that its `ages` or its selectivity say it does not catch."
            )
    for source in layout.sources:
        if source.keys.composition_weight and source.name not in problem.data.compositions:
            yield f"{source.section}.composition_weight has no effect: it has no age samples."
        own = layout.curve_of[source.name]
        starts = [year for year in source.keys.blocks or () if year > years[0] and own.any()]
        if early := [year for year in source.keys.blocks or () if year <= years[0]]:
            yield (
                f"{source.section}.blocks has no effect in {listed(early)}: the fit begins in "
                f"{years[0]}."
            )
        if len(np.unique(own)) <= len(starts):
            yield (
                f"A block of {source.name} has no age samples, and so shares the selectivity of "
                "its neighbour. Check its `blocks`."
            )


def leaning_on_start(problem: AgeProblem, parameters: Floats, free: Estimates) -> Iterator[str]:
    """`free` is the fit with no pull on the first year's numbers."""
    found = problem.at(parameters[None], errors=True)
    own, variance = found.series[0, SPAWNING, -1], found.log_variance[0, SPAWNING, -1]
    other = free.quantities["spawning_biomass"].estimate[0, -1]
    with np.errstate(all="ignore"):
        is_far = abs(np.log(other / own)) > np.maximum(np.log(_OTHER_STOCK), 2 * np.sqrt(variance))
    if is_far:
        yield (
            f"The spawning biomass of {problem.data.years[-1]} leans on the assumption that the "
            f"stock began near an equilibrium: it is {rounded(own)}, and would be {rounded(other)} "
            'with `initial_numbers = "free"`. Unless the F of the years before the data was like '
            "that of the first year, prefer that."
        )


def _missed_data(problem: AgeProblem, parameters: Floats, misses: Floats) -> Iterator[Caution]:
    """The standard errors come from the stated errors alone, however badly the data are fitted."""
    precision, missed = problem.model.signals.precision, []
    for source in problem.layout.sources[problem.layout.sizes.fleets :]:
        own = problem.observations_of(source.name)
        if scatter := _scatter(misses[own] * np.sqrt(precision[own]), _MISSED_DATA):
            missed.append((scatter, f"the index {source.name}"))
    if tables := composition_tables(problem, parameters):
        for name, rows in tables["mean_ages"].groupby("source", sort=False):
            if scatter := _scatter(rows["residual"].to_numpy(), _MISSED_DATA):
                missed.append((scatter, f"the mean ages of {name}"))
    if missed:
        worst = [f"{what} by {rounded(times, 2)} times" for times, what in sorted(missed)[::-1]]
        yield doubt(
            "noise_understated",
            f"The fit misses its data by far more than their stated errors: {listed(worst)}. Its "
            "standard errors are then too small, and the stock may be far off. Check the data, any "
            "fixed catchability, and the selectivities; or state larger CVs, and the "
            "`composition_weight` that `simtest fit --diagnostics` finds.",
        )


def _scattered_recruits(problem: AgeProblem, misses: Floats) -> Iterator[str]:
    signals, sigma = problem.model.signals, problem.layout.at_age.recruitment.sigma
    spawners = signals.first[1:] - 1
    deviations = misses[spawners][signals.precision[spawners] > 0]
    if scatter := _scatter(deviations / sigma, _SCATTERED_RECRUITS):
        yield (
            f"The fitted recruitments have a sigma of {rounded(scatter * sigma, 2)}, and "
            f"{sigma:g} is assumed. So tight a penalty biases the stock, most of all in its first "
            "and last years. Try a larger `sigma` in at_age.recruitment."
        )


def _scatter(standardised: Floats, most: float) -> float | None:
    """Their root mean square, if it is above the most, and too large for chance."""
    from scipy.special import chdtrc

    squares = standardised[np.isfinite(standardised)] ** 2
    if len(squares) and squares.mean() > most**2 and chdtrc(len(squares), squares.sum()) < _CHANCE:
        return float(np.sqrt(squares.mean()))
    return None
